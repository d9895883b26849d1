//! Takes the place of those functions of the C library by which devices are found and used.
//!
//! The linker prefers these definitions for the whole test program, libraries included. Each
//! passes on to the real function whatever is not about the current thread's [`machine`].
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_uint, c_ulong, c_void};
use std::os::fd::{FromRawFd, IntoRawFd};
use std::os::unix::net::UnixDatagram;

use crate::usb_node::Errno;
use crate::{gpio, machine, usbfs};

/// Calls the C library's own version of a function, given its result's and arguments' types.
macro_rules! real {
    ($name:literal -> $result:ty, $($argument:expr => $type:ty),*) => {{
        // SAFETY: the types are those of the C declaration, and the arguments are the caller's
        // own, apart from paths, which outlive the call.
        unsafe {
            let address = libc::dlsym(libc::RTLD_NEXT, $name.as_ptr());
            std::mem::transmute::<*mut c_void, unsafe extern "C" fn($($type),*) -> $result>(address)(
                $($argument),*
            )
        }
    }};
}

/// A path as the caller gave it, or moved into the machine's folder.
struct Path(*const c_char, Option<CString>);

impl Path {
    fn of(path: *const c_char) -> Self {
        // SAFETY: a path that is not null is a C string.
        let text = (!path.is_null()).then(|| unsafe { CStr::from_ptr(path) }.to_string_lossy());
        Self(path, text.and_then(|text| CString::new(machine::redirect(&text)?).ok()))
    }

    fn as_ptr(&self) -> *const c_char {
        self.1.as_deref().map_or(self.0, CStr::as_ptr)
    }
}

/// Two sockets that, like a hidraw device, keep packets apart and tell when the other end goes.
fn packet_pair() -> [UnixDatagram; 2] {
    let mut ends = [0; 2];
    let kind = libc::SOCK_SEQPACKET | libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC;
    // SAFETY: there is room for two descriptors, and nothing else owns them.
    unsafe {
        assert_eq!(libc::socketpair(libc::AF_UNIX, kind, 0, ends.as_mut_ptr()), 0);
        ends.map(|end| UnixDatagram::from_raw_fd(end))
    }
}

fn fail(errno: Errno) -> c_int {
    // SAFETY: every thread has an `errno` of its own.
    unsafe { *libc::__errno_location() = errno };
    -1
}

#[unsafe(no_mangle)]
extern "C" fn open64(path: *const c_char, flags: c_int, mode: c_uint) -> c_int {
    let path = Path::of(path);
    if let Some(device) = path.1.as_ref().and_then(|path| machine::hid_number(path.to_str().ok()?))
    {
        let [host, probe] = packet_pair();
        machine::connect_hid(device, probe);
        return host.into_raw_fd();
    }
    if path.1.as_ref().is_some_and(|path| machine::is_forbidden(&path.to_string_lossy())) {
        return fail(libc::EACCES);
    }
    real!(c"open64" -> c_int, path.as_ptr() => *const c_char, flags => c_int, mode => c_uint)
}

#[unsafe(no_mangle)]
extern "C" fn opendir(path: *const c_char) -> *mut c_void {
    let path = Path::of(path);
    real!(c"opendir" -> *mut c_void, path.as_ptr() => *const c_char)
}

#[unsafe(no_mangle)]
extern "C" fn realpath(path: *const c_char, resolved: *mut c_char) -> *mut c_char {
    let (given, path) = (path, Path::of(path));
    if path.1.as_ref().is_some_and(|moved| gpio::is_chip(&moved.to_string_lossy())) {
        // SAFETY: the path is a C string, and std passes no buffer and frees the result.
        return unsafe { libc::strdup(given) };
    }
    real!(c"realpath" -> *mut c_char, path.as_ptr() => *const c_char, resolved => *mut c_char)
}

#[unsafe(no_mangle)]
extern "C" fn statx(
    folder: c_int,
    path: *const c_char,
    flags: c_int,
    mask: c_uint,
    status: *mut c_void,
) -> c_int {
    let path = Path::of(path);
    real!(c"statx" -> c_int, folder => c_int, path.as_ptr() => *const c_char, flags => c_int,
        mask => c_uint, status => *mut c_void)
}

/// The probes answer just as the host starts to wait, so no timeout depends on the scheduler.
#[unsafe(no_mangle)]
extern "C" fn poll(files: *mut c_void, count: c_ulong, timeout: c_int) -> c_int {
    machine::answer_hid_reports();
    real!(c"poll" -> c_int, files => *mut c_void, count => c_ulong, timeout => c_int)
}

#[unsafe(no_mangle)]
extern "C" fn epoll_ctl(
    set: c_int,
    operation: c_int,
    file: c_int,
    event: Option<&libc::epoll_event>,
) -> c_int {
    if operation == libc::EPOLL_CTL_DEL && usbfs::unwatch(file) {
        return 0;
    }
    let (mut file, mut event) = (file, event.copied());
    if let (libc::EPOLL_CTL_ADD, Some(event)) = (operation, &mut event)
        && let Some(substitute) = usbfs::watch(file)
    {
        (file, event.events) = (substitute, libc::EPOLLIN as u32);
    }
    real!(c"epoll_ctl" -> c_int, set => c_int, operation => c_int, file => c_int,
        event.as_ref() => Option<&libc::epoll_event>)
}

#[unsafe(no_mangle)]
extern "C" fn ioctl(file: c_int, request: c_ulong, argument: *mut u8) -> c_int {
    match request.to_le_bytes() {
        [_, b'H', ..] => 0,
        [number, b'U', ..] => {
            // SAFETY: nusb makes its requests as the kernel demands.
            unsafe { usbfs::request(file, number, argument.cast()) }.map_or_else(fail, |()| 0)
        }
        [number, 0xB4, ..] => {
            // SAFETY: gpiocdev passes a structure of the size that the request gives, aligned for
            // its 64-bit fields.
            let words = unsafe {
                std::slice::from_raw_parts_mut(
                    argument.cast(),
                    (request as usize >> 16 & 0x3FFF) / 4,
                )
            };
            gpio::request(number, words).map_or_else(fail, |()| 0)
        }
        [_, b'p', ..] => {
            // SAFETY: our ppdev driver passes a pointer to at least a byte with every request.
            let argument = unsafe { &mut *argument };
            if machine::ppdev_request(request, argument) { 0 } else { -1 }
        }
        _ => real!(c"ioctl" -> c_int, file => c_int, request => c_ulong, argument => *mut u8),
    }
}
