//! The structs of worker/harness.h and worker/layout.h. The C++ side creates and checks them.

use parking_lot::{Condvar, Mutex, RwLock};
use std::mem::size_of;
use std::sync::atomic::{AtomicU32, AtomicU64};

pub const STOPPING: u32 = 2;
pub const CAPACITY: u64 = 64;
pub const BUCKETS: u32 = 1 << 14;
pub const KEY_DRAWS: u32 = 1 << 17;

// The room that worker/peers/parking_lot.cpp reserves.
const _: () = assert!(size_of::<Mutex<()>>() == 1);
const _: () = assert!(size_of::<RwLock<()>>() == size_of::<usize>());
const _: () = assert!(size_of::<Condvar>() == size_of::<usize>());

#[repr(C, align(128))]
pub struct Worker {
    pub ops: AtomicU64,
    pub phase: *const AtomicU32,
    pub seed: u64,
    pub writes: u64,
    pub added: u64,
    pub removed: u64,
    pub errors: u64,
    pub index: u32,
    pub inside: u32,
    pub outside: u32,
    pub write_ppm: u32,
    pub signal_held: u32,
}

#[repr(C, align(128))]
pub struct Counter {
    pub count: u64,
    pub mutex: Mutex<()>,
}

#[repr(C)]
pub struct Cell {
    pub count: u32,
    pub mutex: Mutex<()>,
}

#[repr(C, align(128))]
pub struct Pair {
    pub first: u32,
    pub second: u32,
    pub lock: RwLock<()>,
}

#[repr(C, align(128))]
pub struct Items(pub [u64; CAPACITY as usize]);

#[repr(C, align(128))]
pub struct Channel {
    pub head: u64,
    pub tail: u64,
    pub producers: u32,
    pub unfinished: u32,
    pub mutex: Mutex<()>,
    pub filled: Condvar,
    pub drained: Condvar,
    pub items: Items,
}

#[repr(C)]
pub struct Node {
    pub next: *mut Node,
    pub key: u64,
    pub hits: u64,
    pub payload: [u64; 5],
}

#[repr(C)]
pub struct Bucket {
    pub head: *mut Node,
    pub mutex: Mutex<()>,
}
