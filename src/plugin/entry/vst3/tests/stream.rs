//! Bytes in memory, as a VST3 stream that cannot seek.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::Read;
use std::slice;

use super::*;

pub(super) struct Stream(pub RefCell<VecDeque<u8>>);

impl Stream {
    pub fn new(text: &str) -> ComWrapper<Self> {
        ComWrapper::new(Self(RefCell::new(text.bytes().collect())))
    }
}

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, room: int32, count: *mut int32) -> tresult {
        // SAFETY: the plugin gives `room` initialised bytes, and room for the count.
        unsafe {
            let buffer = slice::from_raw_parts_mut(buffer.cast(), room as usize);
            *count = self.0.borrow_mut().read(buffer).unwrap() as int32;
        }
        kResultOk
    }
    unsafe fn write(&self, buffer: *mut c_void, length: int32, _: *mut int32) -> tresult {
        // SAFETY: the plugin gives `length` bytes.
        self.0.borrow_mut().extend(unsafe { slice::from_raw_parts(buffer.cast::<u8>(), length as usize) });
        kResultOk
    }
    unsafe fn seek(&self, _: int64, _: int32, _: *mut int64) -> tresult {
        kNotImplemented
    }
    unsafe fn tell(&self, _: *mut int64) -> tresult {
        kNotImplemented
    }
}
