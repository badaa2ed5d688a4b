//! One execution whose counters pass the limits of 8 and 16 bits.

use alloc::vec;

use super::player::{Delivery, Player, Run};
use super::{Law, Step, Violation};
use crate::LogicalClock;

/// The events that process 0 has alone before each round. With the rounds' own, they put its
/// 256th and its 65,536th event inside a round.
pub(super) const SKIPS: [u32; 4] = [248, 4000, 61_270, 1000];

pub(super) fn play<C: LogicalClock + Clone>(
    new_clock: &dyn Fn(usize, usize) -> C,
) -> Result<Run<C::Stamp>, Violation> {
    let mut player = Player::new(3, new_clock);
    match rounds(&mut player) {
        // A clock may refuse to go on, as a narrow one must. What it said until then counts.
        Err(violation) if violation.law() != Law::Progress => Err(violation),
        _ => player.finish(),
    }
}

fn rounds<C: LogicalClock + Clone>(player: &mut Player<C>) -> Result<(), Violation> {
    round(player)?;
    let mut previous = usize::MAX;
    for events in SKIPS {
        let length = player.skip(0, events)?;
        // Stamps that list their whole past have no counters to test, and would take minutes.
        if length / 8 > previous {
            break;
        }
        previous = length;
        round(player)?;
    }
    Ok(())
}

/// Process 0 writes to 1, which answers and passes it on to 2, with concurrent events between.
fn round<C: LogicalClock + Clone>(player: &mut Player<C>) -> Result<(), Violation> {
    for delivery in [Delivery::Plain, Delivery::Live] {
        let start = player.position();
        let steps = [
            (0, vec![]),
            (1, vec![start]),
            (0, vec![]),
            (2, vec![]),
            (2, vec![start + 1]),
            (0, vec![start + 1, start + 3]),
        ];
        for (process, inbox) in steps {
            player.step(&Step::new(process, inbox, true, true), delivery)?;
        }
    }
    Ok(())
}
