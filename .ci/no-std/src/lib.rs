//! Has its own panic handler, which would clash with the one in `std`.
#![no_std]

use core::alloc::{GlobalAlloc, Layout};

use logical_clocks::adaptive::AdaptiveClock;
use logical_clocks::bloom::{BloomClock, BloomParams};
use logical_clocks::direct::DirectClock;
use logical_clocks::group::Member;
use logical_clocks::hub::Hub;
use logical_clocks::hybrid::{HybridClock, HybridVectorClock};
use logical_clocks::lamport::LamportClock;
use logical_clocks::vector::{BoundedVectorClock, VectorClock};
use logical_clocks::{LogicalClock, Wire};

/// Only has to link: nothing runs this library.
struct NoHeap;

// SAFETY: an allocator may refuse every request.
unsafe impl GlobalAlloc for NoHeap {
    unsafe fn alloc(&self, _: Layout) -> *mut u8 {
        core::ptr::null_mut()
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}

#[global_allocator]
static ALLOCATOR: NoHeap = NoHeap;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}

fn first_stamp_len(mut clock: impl LogicalClock) -> usize {
    clock.tick().map_or(0, |stamp| stamp.to_bytes().len())
}

/// Uses each clock, so that its code is linked.
#[unsafe(no_mangle)]
pub extern "C" fn first_stamps_len(id: u64) -> usize {
    first_stamp_len(<LamportClock>::new(id))
        + first_stamp_len(<VectorClock>::new(id))
        + first_stamp_len(HybridClock::with_wall_clock(id, || 0))
        + BoundedVectorClock::new(id, 8).map_or(0, first_stamp_len)
        + HybridVectorClock::with_wall_clock(id, 8, || 0).map_or(0, first_stamp_len)
        + first_stamp_len(<DirectClock>::new(id))
        + first_stamp_len(<AdaptiveClock>::new(id))
        + BloomParams::new(64, 2).map_or(0, |params| first_stamp_len(BloomClock::new(id, params)))
}

/// Uses the group, likewise.
#[unsafe(no_mangle)]
pub extern "C" fn first_broadcast_time(id: u64) -> u64 {
    Member::found(id).broadcast(()).map_or(0, |stamp| stamp.time())
}

/// Uses the hub, likewise.
#[unsafe(no_mangle)]
pub extern "C" fn first_reply_len(id: u64) -> usize {
    let mut hub = Hub::new(0);
    let reply = hub.admit(id).and_then(|client| hub.receive(client.upload()));
    reply.map_or(0, |(_, reply)| reply.to_bytes().len())
}
