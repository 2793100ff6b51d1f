@echo off
rem Double-click to open setout in the browser, or drop a job's folder on this file.
rem The first start installs setout beside it, which needs Python 3.11 or later and the internet.
setlocal
cd /d "%~dp0"
fc /b pyproject.toml .venv\installed.toml >nul 2>&1 && goto start
echo Installing setout. This takes a few minutes, once.
py -3 -m venv .venv || python -m venv .venv || goto failed
.venv\Scripts\python -m pip install --quiet --editable . || goto failed
copy /y pyproject.toml .venv\installed.toml >nul
:start
.venv\Scripts\setout-app %* || pause
exit /b
:failed
echo setout could not be installed. Install Python 3.11 or later from python.org, and try again.
pause
exit /b 1
