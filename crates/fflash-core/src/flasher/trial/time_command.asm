; Launches a flash command by `launch`, and reads a timer before it and at its end.
;
; In:  R1  the timer's count
;      R2  where LAUNCH is written
;      R3  the flash controller's status
; Out: Y   the count before in Y0, and after in Y1

        move.w  #LAUNCH,X0
        move.w  X:(R1),Y0
        nop                             ; no flash access right after another peripheral's
        nop
        launch
        nop                             ; the status takes some cycles to change
        nop
        nop
        nop
.busy:  move.w  X:(R3),X0
        brclr   #DONE,X0,.busy
        move.w  X:(R1),Y1
