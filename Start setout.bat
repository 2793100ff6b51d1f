@echo off
rem Double-click to open setout in the browser, or drop a job's folder on this file.
rem The first start installs setout beside it, which needs Python 3.11 or later and the internet.
setlocal DisableDelayedExpansion
rem GIS programs set these for a Python of their own.
set "PYTHONHOME="
set "PYTHONPATH="
rem Unlike cd, this also works on a network share.
pushd "%~dp0" || goto failed
if not exist pyproject.toml goto alone
rem The libraries have no 32-bit builds.
set "SUITS=import sys; sys.exit(0 if sys.version_info >= (3, 11) and sys.maxsize > 2**32 else 1)"
rem An environment is kept while its Python works, as its libraries are built for that version.
.venv\Scripts\python -c "%SUITS%" >nul 2>&1 && goto install
set "PYTHON=py -3"
%PYTHON% -c "%SUITS%" <nul >nul 2>&1 && goto create
set "PYTHON=python"
%PYTHON% -c "%SUITS%" <nul >nul 2>&1 && goto create
echo setout needs Python 3.11 or later, 64-bit. Install it from https://www.python.org/downloads/
echo and then double-click this file again.
pause
exit /b 1
:create
%PYTHON% -m venv --clear .venv || goto failed
:install
fc /b pyproject.toml .venv\installed.toml >nul 2>&1 && goto start
echo Installing setout. This takes a few minutes, once.
rem A first start that was cut short may have left no pip.
.venv\Scripts\python -m ensurepip >nul 2>&1
rem Not an editable install: Python 3.11 may not start with one whose path is not ASCII.
.venv\Scripts\python -m pip install --disable-pip-version-check . || goto failed
copy /y pyproject.toml .venv\installed.toml >nul
:start
rem This runs the code in this folder, and so still works when the folder is moved or updated.
.venv\Scripts\python -c "import sys; from pipeline.cli.serving import launch; sys.exit(launch())" %* || pause
popd
exit /b
:alone
echo This file must stay in setout's folder. If that is a zip, right-click it and choose Extract All.
echo To start setout from the desktop, put a shortcut there.
pause
exit /b 1
:failed
echo setout could not be installed. It needs the internet, and a folder that you can write to
echo and whose path is short, such as C:\setout.
pause
exit /b 1
