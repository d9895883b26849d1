@ECHO OFF
REM Programs one board after another, and acts on fflash's error level.
REM
REM   loadit.bat --device 56F8013 app.S -USB
REM
REM The arguments go to fflash as they are. Set FFLASH if fflash is not on the PATH.
REM It exits with 0 only if at least one board passed and none failed.
REM "fflash --loop" does the same without a script, and notices each board by itself.
SETLOCAL
IF NOT DEFINED FFLASH SET "FFLASH=fflash"
SET PASSED=0
SET FAILED=0
SET RESULT=7

:TOP
REM SET /P leaves the variable alone on an empty answer and at the end of input.
SET ANSWER=q
SET /P "ANSWER=Connect a board and type y, or just press Enter to quit: "
IF /I NOT "%ANSWER%"=="y" EXIT /B %RESULT%

"%FFLASH%" %* <NUL
SET CODE=%ERRORLEVEL%
IF "%CODE%"=="0" GOTO PASS
SET VERDICT=
IF "%CODE%"=="4" SET "VERDICT=the chip does not answer; check its power and the cable"
IF "%CODE%"=="5" SET "VERDICT=the flash is wrong; set this board aside"
IF "%CODE%"=="8" SET "VERDICT=the chip is secured; -recover would erase it"
IF DEFINED VERDICT GOTO FAIL
ECHO STOP: error level %CODE% is not the board's fault; fix the set-up first
EXIT /B %CODE%

:PASS
SET /A PASSED+=1
IF "%FAILED%"=="0" SET RESULT=0
ECHO PASS (%PASSED% passed, %FAILED% failed)
GOTO TOP

:FAIL
SET /A FAILED+=1
SET RESULT=%CODE%
ECHO FAIL: %VERDICT% (%PASSED% passed, %FAILED% failed)
GOTO TOP
