//! A seeded network that loses, repeats and reorders packets, and can be cut in two.

use fastrand::Rng;

const LOSS: f64 = 0.2;
const DUPLICATION: f64 = 0.1;

/// What happened to the packets of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// Handed to the network.
    pub sent: u64,
    /// Dropped at random.
    pub lost: u64,
    /// Sent on twice.
    pub duplicated: u64,
    /// Delivered ahead of an earlier packet between the same two replicas.
    pub reordered: u64,
    /// Dropped at the partition.
    pub cut_off: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Packet {
    pub from: usize,
    pub to: usize,
    pub bytes: Vec<u8>,
}

#[derive(Debug)]
pub(crate) struct Network {
    rng: Rng,
    /// Oldest first.
    pub in_flight: Vec<Packet>,
    /// Parts the replicas below this index from the rest.
    pub partition: Option<usize>,
    pub traffic: Traffic,
}

impl Network {
    pub fn new(rng: Rng) -> Self {
        Self { rng, in_flight: Vec::new(), partition: None, traffic: Traffic::default() }
    }

    pub fn send(&mut self, packet: Packet) {
        self.traffic.sent += 1;
        if self.partition.is_some_and(|cut| (packet.from < cut) != (packet.to < cut)) {
            self.traffic.cut_off += 1;
        } else if self.rng.f64() < LOSS {
            self.traffic.lost += 1;
        } else {
            if self.rng.f64() < DUPLICATION {
                self.traffic.duplicated += 1;
                self.in_flight.push(packet.clone());
            }
            self.in_flight.push(packet);
        }
    }

    /// Any one of the packets in flight.
    pub fn deliver(&mut self) -> Option<Packet> {
        let at = self.rng.choice(0..self.in_flight.len())?;
        let packet = self.in_flight.remove(at);
        let same_link = |other: &Packet| (other.from, other.to) == (packet.from, packet.to);
        self.traffic.reordered += u64::from(self.in_flight[..at].iter().any(same_link));
        Some(packet)
    }
}
