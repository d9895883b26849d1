//! A child process and its descendants, which can be ended together.
//!
//! Ctrl-C does not reach them: fflash still needs CCS to leave the chip in a safe state.
#![allow(unsafe_code)]

use std::io;
use std::process::{Child, Command};

/// A process group, by the number of its leader.
#[cfg(unix)]
pub(super) struct Group(libc::pid_t);

#[cfg(unix)]
impl Group {
    pub(super) fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
        let child = std::os::unix::process::CommandExt::process_group(command, 0).spawn()?;
        let leader = child.id().cast_signed();
        Ok((child, Self(leader)))
    }

    /// Whether `leader` ended well; `None` while it runs. It is not reaped, so its number cannot
    /// pass to another program before [`kill`](Self::kill).
    pub(super) fn leader_succeeded(leader: &mut Child) -> Option<bool> {
        let options = libc::WEXITED | libc::WNOHANG | libc::WNOWAIT;
        // SAFETY: all zeros is a valid `siginfo_t`, which `waitid` fills in or leaves alone.
        unsafe {
            let mut info: libc::siginfo_t = std::mem::zeroed();
            libc::waitid(libc::P_PID, leader.id(), &raw mut info, options);
            (info.si_pid() != 0).then(|| info.si_code == libc::CLD_EXITED && info.si_status() == 0)
        }
    }

    pub(super) fn kill(&self) {
        // SAFETY: the call takes no pointer, and the group is ours until its leader is reaped.
        unsafe { libc::killpg(self.0, libc::SIGKILL) };
    }
}

/// A job object, if Windows gave one.
#[cfg(windows)]
pub(super) struct Group(Option<std::os::windows::io::OwnedHandle>);

#[cfg(windows)]
impl Group {
    pub(super) fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
        use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
        use std::os::windows::process::CommandExt;

        use windows_sys::Win32::System::JobObjects::{AssignProcessToJobObject, CreateJobObjectW};

        const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
        let child = command.creation_flags(CREATE_NEW_PROCESS_GROUP).spawn()?;
        // SAFETY: both arguments may be null, and a handle that is not null is ours to close.
        let job = unsafe {
            let job = CreateJobObjectW(std::ptr::null(), std::ptr::null());
            (!job.is_null()).then(|| {
                AssignProcessToJobObject(job, child.as_raw_handle());
                OwnedHandle::from_raw_handle(job)
            })
        };
        Ok((child, Self(job)))
    }

    /// Whether `leader` ended well; `None` while it runs.
    pub(super) fn leader_succeeded(leader: &mut Child) -> Option<bool> {
        Some(leader.try_wait().ok()??.success())
    }

    pub(super) fn kill(&self) {
        use std::os::windows::io::AsRawHandle;

        use windows_sys::Win32::System::JobObjects::TerminateJobObject;

        if let Some(job) = &self.0 {
            // SAFETY: the handle is open.
            unsafe { TerminateJobObject(job.as_raw_handle(), 1) };
        }
    }
}
