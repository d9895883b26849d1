#!/bin/sh
# Programs one board after another, and acts on fflash's exit code.
#
#   loadit.sh --device 56F8013 app.S -USB
#
# The arguments go to fflash as they are. Set FFLASH if fflash is not on the PATH.
# It exits with 0 only if at least one board passed and none failed.
# `fflash --loop` does the same without a script, and notices each board by itself.

passed=0
failed=0
result=7

while printf 'Connect a board and press Enter, or type q to quit: ' &&
    read -r answer && [ "$answer" != q ] && [ "$answer" != Q ]; do
    "${FFLASH:-fflash}" "$@" </dev/null
    code=$?
    case $code in
    0) verdict='PASS' ;;
    4) verdict='FAIL: the chip does not answer; check its power and the cable' ;;
    5) verdict='FAIL: the flash is wrong; set this board aside' ;;
    8) verdict='FAIL: the chip is secured; -recover would erase it' ;;
    *)
        echo "STOP: exit code $code is not the board's fault; fix the set-up first"
        exit "$code"
        ;;
    esac
    if [ "$code" -eq 0 ]; then
        passed=$((passed + 1))
        [ "$failed" -eq 0 ] && result=0
    else
        failed=$((failed + 1))
        result=$code
    fi
    echo "$verdict ($passed passed, $failed failed)"
done

echo
exit "$result"
