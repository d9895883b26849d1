; While the flash clock comes from the PLL, no command starts after the PLL has lost its lock.
check_lock macro
        brset   #PLL_LOCKED,X:PLL_STATUS,.locked
        bra     fail
.locked:
        endm

