# fflash's bridge to a CodeWarrior USB TAP. It runs inside CCS, which has Tcl 8.4.
#
# It connects to fflash on the loopback port $fflash_port, identifies itself with $fflash_token,
# and then runs one CCS command for each line. A line must match a pattern below, and is never
# evaluated. Only `sync` is answered: with `ok` and the values read, or `error` and the first
# failure. An error of the script itself is added to the file $fflash_log.

namespace eval fflash {
    variable values {}
    variable locked 0
    variable holds_reset 0
    variable has_template 0

    # Each command that is allowed, and the pattern of its arguments.
    variable allowed
    array set allowed {
        delete               {all}
        config               {cc utap(:[0-9A-Za-z]+)?}
        ccs::config_chain    {hawkv2|hawkv3|testcore}
        ccs::config_template {0 dakar_(enable_lockout_recovery|hfm_divisor) [0-9]+}
        ccs::set_max_tck     {0 [0-9]+}
        ccs::reset_to_debug  {}
        ccs::reset_to_user   {}
        ccs::stop_core       {0}
        ccs::run_core        {0}
        ccs::read_reg        {0 [0-9a-z]+ 1}
        ccs::write_reg       {0 [0-9a-z]+ 0x[0-9A-F]+}
        ccs::read_mem        {0 0x[0-9A-F]+ 2 [01] [0-9]+}
        ccs::write_mem       {0 0x[0-9A-F]+ [124] [01] [0-9A-Fx ]+}
        jtag::lock           {}
        jtag::unlock         {}
        jtag::state_move     {test_logic_reset|run_test_idle}
        jtag::set_pin        {0 [01]}
        jtag::scan_out       {[id]r [0-9]+ 0x[0-9A-F]+}
        jtag::scan_io        {[id]r [0-9]+ 0x[0-9A-F]+}
    }

    proc call {command arguments} {
        foreach {a b c d e} $arguments break
        if {$command eq "ccs::write_mem"} {
            return [::ccs::write_mem $a $b $c $d [lrange $arguments 4 end]]
        }
        switch [llength $arguments] {
            0 { ::$command }
            1 { ::$command $a }
            2 { ::$command $a $b }
            3 { ::$command $a $b $c }
            5 { ::$command $a $b $c $d $e }
        }
    }

    proc run {command arguments} {
        variable allowed
        variable values
        variable locked
        variable holds_reset
        variable has_template
        if {![info exists allowed($command)]
            || ![regexp "^(?:$allowed($command))\$" [join $arguments]]} {
            error "not a request of this bridge"
        }
        if {$arguments eq "run_test_idle"} {
            # The name of this state is a guess, and scans may end in it anyway.
            catch {call $command $arguments}
            return
        }
        set result [call $command $arguments]
        switch $command {
            ccs::read_reg - ccs::read_mem - jtag::scan_io { lappend values [join $result] }
            ccs::config_template { set has_template 1 }
            jtag::lock { set locked 1 }
            jtag::unlock { set locked 0 }
            jtag::set_pin { set holds_reset [expr {[lindex $arguments 1] == 0}] }
        }
    }

    proc serve {channel} {
        variable values
        set failure {}
        while {[gets $channel line] >= 0 && $line ne "quit"} {
            set words [split $line " "]
            if {$line eq "sync"} {
                set reply [expr {$failure eq "" ? "ok [join $values]" : $failure}]
                puts $channel [regsub -all {[^ -~]+} $reply " "]
                flush $channel
                set values {}
                set failure {}
            } elseif {$failure eq ""
                      && [catch {run [lindex $words 0] [lrange $words 1 end]} message]} {
                set failure [string range "error [lindex $words 0] $message" 0 500]
            }
        }
    }

    proc main {port token} {
        set channel [socket 127.0.0.1 $port]
        fconfigure $channel -translation lf -buffering full
        puts $channel $token
        flush $channel
        serve $channel
    }

    # If fflash died in the middle of a job, the chip must not stay in reset.
    proc release_pins {} {
        variable locked
        variable holds_reset
        if {$holds_reset} {
            if {!$locked} { run jtag::lock {} }
            run jtag::set_pin {0 1}
        }
        if {$locked} { run jtag::unlock {} }
    }

    # A server that lives on must not erase the next chip that it resets.
    proc cancel_recovery {} {
        variable has_template
        if {$has_template} { run ccs::config_template {0 dakar_enable_lockout_recovery 0} }
    }

    proc log {file message} {
        set channel [open $file a]
        puts $channel $message
        close $channel
    }
}

if {[catch {fflash::main $fflash_port $fflash_token} fflash_error]} {
    catch {fflash::log $fflash_log $fflash_error}
}
catch {fflash::release_pins}
catch {fflash::cancel_recovery}
exit
