@echo off
rem Double-click to open setout in the browser, or drop a job's folder on this file.
rem The first start installs setout beside it, which needs Python 3.11 or later and the internet.
setlocal
rem Unlike cd, this also works on a network share.
pushd "%~dp0" || goto failed
if not exist pyproject.toml goto alone
rem An environment is kept while its Python works, as its libraries are built for that version.
.venv\Scripts\python -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>&1 && goto install
py -3 -m venv --clear .venv || python -m venv --clear .venv || goto failed
:install
fc /b pyproject.toml .venv\installed.toml >nul 2>&1 && goto start
echo Installing setout. This takes a few minutes, once.
.venv\Scripts\python -m pip install --quiet --editable . || goto failed
copy /y pyproject.toml .venv\installed.toml >nul
:start
rem Unlike setout-app.exe, this still works when the folder has been moved or renamed.
.venv\Scripts\python -c "import sys; from pipeline.cli.serving import launch; sys.exit(launch())" %* || pause
popd
exit /b
:alone
echo This file must stay in setout's folder. If that is a zip, right-click it and choose Extract All.
echo To start setout from the desktop, put a shortcut there.
pause
exit /b 1
:failed
echo setout could not be installed. It needs Python 3.11 or later from python.org, the internet,
echo and a folder that you can write to.
pause
exit /b 1
