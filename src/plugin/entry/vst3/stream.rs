//! Bytes in memory, as a VST3 stream.

use std::cell::RefCell;
use std::ffi::c_void;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::slice;

use vst3::Class;
use vst3::Steinberg::IBStream_::IStreamSeekMode_::{kIBSeekCur, kIBSeekEnd};
use vst3::Steinberg::*;

pub(super) struct Stream(pub RefCell<Cursor<Vec<u8>>>);

impl Stream {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self(Cursor::new(bytes).into())
    }
}

impl Class for Stream {
    type Interfaces = (IBStream,);
}

/// Gives the caller a count or a position, if it has asked for it.
///
/// # Safety
/// `out` is null or can be written.
unsafe fn report<T>(outcome: io::Result<T>, out: *mut T) -> tresult {
    let Ok(number) = outcome else { return kResultFalse };
    if !out.is_null() {
        // SAFETY: the caller's promise.
        unsafe { out.write(number) };
    }
    kResultOk
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, room: int32, count: *mut int32) -> tresult {
        let mut bytes = Vec::new();
        let outcome =
            Read::by_ref(&mut *self.0.borrow_mut()).take(room.max(0) as u64).read_to_end(&mut bytes);
        // SAFETY: the caller gives `room` bytes, which need not be initialised, and room for the count.
        unsafe {
            buffer.cast::<u8>().copy_from(bytes.as_ptr(), bytes.len());
            report(outcome.map(|length| length as int32), count)
        }
    }

    unsafe fn write(&self, buffer: *mut c_void, length: int32, count: *mut int32) -> tresult {
        // SAFETY: the caller gives `length` bytes, and room for the count.
        unsafe {
            let bytes = slice::from_raw_parts(buffer.cast(), length.max(0) as usize);
            report(self.0.borrow_mut().write(bytes).map(|length| length as int32), count)
        }
    }

    unsafe fn seek(&self, offset: int64, mode: int32, position: *mut int64) -> tresult {
        let to = match mode {
            _ if mode == kIBSeekCur as int32 => SeekFrom::Current(offset),
            _ if mode == kIBSeekEnd as int32 => SeekFrom::End(offset),
            _ => SeekFrom::Start(offset.max(0) as u64),
        };
        // SAFETY: the caller gives room for the position.
        unsafe { report(self.0.borrow_mut().seek(to).map(|reached| reached as int64), position) }
    }

    unsafe fn tell(&self, position: *mut int64) -> tresult {
        // SAFETY: the caller gives room for the position.
        unsafe { report(Ok(self.0.borrow().position() as int64), position) }
    }
}
