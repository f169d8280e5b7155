@echo off
setlocal DisableDelayedExpansion
title peersim
rem On a network share, Windows has just printed a warning about the current folder, which is unused.
cls
if not exist "%~dp0program\python.exe" goto packed
echo Starting peersim. The page will open in your browser. The first start is the slowest.

rem Another Python on this computer must not lend its libraries to this one.
set "PYTHONHOME=%~dp0program"
set PYTHONPATH=
set PYTHONNOUSERSITE=1
set PYTHONSAFEPATH=1
rem This folder may be read-only, so Python keeps its compiled files in the user's profile.
set "PYTHONPYCACHEPREFIX=%LOCALAPPDATA%\peersim\pyc"

"%~dp0program\python.exe" -m peersim serve %*
if "%errorlevel%"=="0" exit /b 0
echo.
echo peersim could not start, or has stopped. Any work that you did before is saved.
echo If the lines above do not say what to do, extract the zip again into a new folder.
echo If that does not help, show this window to your technician.
goto wait

:packed
echo peersim cannot start, because the folder "program" is not beside this file.
echo Right-click peersim-windows.zip and choose "Extract All".
echo Then double-click "Start peersim" in the new folder.

:wait
echo.
pause
exit /b 1
