//! The loops of worker/loops.h, statement for statement, with parking_lot's fast paths inlined.
//!
//! Every pointer comes from the C++ harness and outlives the call. They stay raw because other
//! threads use the same structs: the lock in each guards the fields beside it.

mod layout;

use layout::*;
use parking_lot::{Condvar, Mutex, MutexGuard, RwLock};
use std::ffi::c_void;
use std::mem::{forget, size_of, transmute};
use std::ptr::{addr_of_mut, null_mut};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

extern "C" {
    fn bench_work(value: u64, steps: u32) -> u64;
    fn malloc(size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

#[no_mangle]
unsafe extern "C" fn rust_mutex_init(mutex: *mut Mutex<()>) {
    mutex.write(Mutex::new(()));
}

#[no_mangle]
unsafe extern "C" fn rust_rwlock_init(lock: *mut RwLock<()>) {
    lock.write(RwLock::new(()));
}

#[no_mangle]
unsafe extern "C" fn rust_cond_init(cond: *mut Condvar) {
    cond.write(Condvar::new());
}

#[no_mangle]
unsafe extern "C" fn rust_mutex_lock(mutex: *const Mutex<()>) {
    forget((*mutex).lock());
}

#[no_mangle]
unsafe extern "C" fn rust_mutex_unlock(mutex: *const Mutex<()>) {
    (*mutex).force_unlock();
}

#[no_mangle]
unsafe extern "C" fn rust_cond_wait(cond: *const Condvar, mutex: *const Mutex<()>) {
    // The caller holds the lock. A guard is only a reference to it, and older releases of lock_api
    // have no call that makes one.
    let mut guard: MutexGuard<()> = transmute(mutex);
    (*cond).wait(&mut guard);
    forget(guard);
}

#[no_mangle]
unsafe extern "C" fn rust_cond_signal(cond: *const Condvar) {
    (*cond).notify_one();
}

#[no_mangle]
unsafe extern "C" fn rust_cond_broadcast(cond: *const Condvar) {
    (*cond).notify_all();
}

#[inline(always)]
fn random_below(state: &mut u64, bound: u32) -> u32 {
    *state = state
        .wrapping_mul(6364136223846793005)
        .wrapping_add(1442695040888963407);
    (((*state >> 32) * u64::from(bound)) >> 32) as u32
}

#[inline(always)]
unsafe fn stopping(phase: *const AtomicU32) -> bool {
    (*phase).load(Relaxed) == STOPPING
}

#[inline(always)]
unsafe fn count_op(worker: *mut Worker) {
    let ops = &(*worker).ops;
    ops.store(ops.load(Relaxed) + 1, Relaxed);
}

#[inline(always)]
unsafe fn repeat(worker: *mut Worker, mut step: impl FnMut()) {
    let phase = (*worker).phase;
    let mut ops = 0;
    loop {
        step();
        ops += 1;
        (*worker).ops.store(ops, Relaxed);
        if stopping(phase) {
            break;
        }
    }
}

#[no_mangle]
unsafe extern "C" fn rust_empty_loop(counter: *mut Counter, worker: *mut Worker) {
    repeat(worker, || {
        let _guard = (*counter).mutex.lock();
        (*counter).count += 1;
    });
}

#[no_mangle]
unsafe extern "C" fn rust_section_loop(counter: *mut Counter, worker: *mut Worker) {
    let mut value = (*worker).seed;
    repeat(worker, || {
        let guard = (*counter).mutex.lock();
        let count = (*counter).count;
        value = bench_work(value.wrapping_add(count), (*worker).inside);
        (*counter).count = count + 1;
        drop(guard);
        value = bench_work(value, (*worker).outside);
    });
}

macro_rules! scatter_loop {
    ($name:ident, $slot:ty) => {
        #[no_mangle]
        unsafe extern "C" fn $name(slots: *mut $slot, count: u32, worker: *mut Worker) {
            let mut random = (*worker).seed;
            repeat(worker, || {
                let slot = slots.add(random_below(&mut random, count) as usize);
                let _guard = (*slot).mutex.lock();
                (*slot).count += 1;
            });
        }
    };
}

scatter_loop!(rust_padded_loop, Counter);
scatter_loop!(rust_dense_loop, Cell);

#[no_mangle]
unsafe extern "C" fn rust_read_write_loop(pair: *mut Pair, worker: *mut Worker) {
    let mut random = (*worker).seed;
    let write_ppm = (*worker).write_ppm;
    repeat(worker, || {
        if random_below(&mut random, 1000000) < write_ppm {
            let guard = (*pair).lock.write();
            (*pair).first = (*pair).first.wrapping_add(1);
            (*pair).second = (*pair).second.wrapping_add(1);
            drop(guard);
            (*worker).writes += 1;
        } else {
            let guard = (*pair).lock.read();
            let torn = (*pair).first != (*pair).second;
            drop(guard);
            if torn {
                (*worker).errors += 1;
            }
        }
    });
}

#[inline(always)]
unsafe fn unlock_and_signal(guard: MutexGuard<()>, cond: &Condvar, worker: *mut Worker) {
    if (*worker).signal_held != 0 {
        cond.notify_one();
        drop(guard);
    } else {
        drop(guard);
        cond.notify_one();
    }
}

unsafe fn leave_channel(channel: *mut Channel) {
    let guard = (*channel).mutex.lock();
    (*channel).producers -= 1;
    drop(guard);
    (*channel).filled.notify_all();
}

#[no_mangle]
unsafe extern "C" fn rust_ping_pong_loop(channel: *mut Channel, worker: *mut Worker) {
    let mut open = true;
    while open {
        let mut guard = (*channel).mutex.lock();
        while (*channel).tail % 2 != u64::from((*worker).index) {
            (*channel).filled.wait(&mut guard);
        }
        (*channel).tail += 1;
        open = (*channel).producers != 0;
        if stopping((*worker).phase) {
            (*channel).producers = 0;
        }
        unlock_and_signal(guard, &(*channel).filled, worker);
        count_op(worker);
    }
}

#[inline(always)]
unsafe fn put_item(channel: *mut Channel, item: u64) {
    (*channel).items.0[((*channel).tail % CAPACITY) as usize] = item;
    (*channel).tail += 1;
}

#[no_mangle]
unsafe extern "C" fn rust_producer_loop(channel: *mut Channel, worker: *mut Worker) {
    let mut random = (*worker).seed;
    loop {
        let item = u64::from(random_below(&mut random, u32::MAX));
        let mut guard = (*channel).mutex.lock();
        while (*channel).tail - (*channel).head == CAPACITY {
            (*channel).drained.wait(&mut guard);
        }
        put_item(channel, item);
        unlock_and_signal(guard, &(*channel).filled, worker);
        (*worker).writes += 1;
        (*worker).added = (*worker).added.wrapping_add(item);
        if stopping((*worker).phase) {
            break;
        }
    }
    leave_channel(channel);
}

#[inline(always)]
unsafe fn take_item(channel: *mut Channel, guard: &mut MutexGuard<()>) -> Option<u64> {
    while (*channel).head == (*channel).tail {
        if (*channel).producers == 0 {
            return None;
        }
        (*channel).filled.wait(guard);
    }
    let item = (*channel).items.0[((*channel).head % CAPACITY) as usize];
    (*channel).head += 1;
    Some(item)
}

#[no_mangle]
unsafe extern "C" fn rust_consumer_loop(channel: *mut Channel, worker: *mut Worker) {
    let mut guard = (*channel).mutex.lock();
    while let Some(item) = take_item(channel, &mut guard) {
        unlock_and_signal(guard, &(*channel).drained, worker);
        (*worker).removed = (*worker).removed.wrapping_add(item);
        count_op(worker);
        guard = (*channel).mutex.lock();
    }
}

#[no_mangle]
unsafe extern "C" fn rust_submitter_loop(channel: *mut Channel, worker: *mut Worker) {
    let mut random = (*worker).seed;
    loop {
        for _ in 0..CAPACITY {
            let task = u64::from(random_below(&mut random, 2 * (*worker).outside + 1));
            let guard = (*channel).mutex.lock();
            put_item(channel, task);
            (*channel).unfinished += 1;
            unlock_and_signal(guard, &(*channel).filled, worker);
            (*worker).writes += 1;
            (*worker).added += task;
        }
        let mut guard = (*channel).mutex.lock();
        while (*channel).unfinished != 0 {
            (*channel).drained.wait(&mut guard);
        }
        drop(guard);
        if stopping((*worker).phase) {
            break;
        }
    }
    leave_channel(channel);
}

#[no_mangle]
unsafe extern "C" fn rust_pool_loop(channel: *mut Channel, worker: *mut Worker) {
    let mut value = (*worker).seed;
    let mut guard = (*channel).mutex.lock();
    while let Some(task) = take_item(channel, &mut guard) {
        drop(guard);
        value = bench_work(value, task as u32);
        (*worker).removed += task;
        count_op(worker);
        guard = (*channel).mutex.lock();
        (*channel).unfinished -= 1;
        if (*channel).unfinished == 0 {
            (*channel).drained.notify_one();
        }
    }
}

#[inline(always)]
unsafe fn update_chain(mut link: *mut *mut Node, key: u64, erase: bool, worker: *mut Worker) {
    while !(*link).is_null() && (**link).key != key {
        link = addr_of_mut!((**link).next);
    }
    let mut node = *link;
    if erase {
        if !node.is_null() {
            *link = (*node).next;
            (*worker).removed += (*node).hits;
            free(node.cast());
        }
        return;
    }
    if node.is_null() {
        node = malloc(size_of::<Node>()).cast();
        if node.is_null() {
            std::process::abort();
        }
        node.write(Node {
            next: null_mut(),
            key,
            hits: 0,
            payload: [0; 5],
        });
        *link = node;
    }
    (*node).hits += 1;
    (*worker).added += 1;
}

#[no_mangle]
unsafe extern "C" fn rust_map_loop(buckets: *mut Bucket, keys: *const u32, worker: *mut Worker) {
    let mut random = (*worker).seed;
    let mut value = (*worker).seed;
    repeat(worker, || {
        let key = *keys.add(random_below(&mut random, KEY_DRAWS) as usize);
        let erase = random_below(&mut random, 10) == 0;
        let bucket = buckets.add((key % BUCKETS) as usize);
        let guard = (*bucket).mutex.lock();
        update_chain(addr_of_mut!((*bucket).head), u64::from(key), erase, worker);
        drop(guard);
        value = bench_work(value, (*worker).outside);
    });
}
