//! What a group costs: after many ids have come and gone, while one is silent, and with many members.
//!
//! Ids are random 64-bit numbers, payloads are empty, and sizes are in postcard.

use std::iter;
use std::time::{Duration, Instant};

use fastrand::Rng;

type Member = causal_group::Member<()>;
type Packet = causal_group::Packet<()>;

const SAMPLES: usize = 15;

#[derive(Clone)]
struct Group {
    members: Vec<Member>,
    rng: Rng,
}

fn take(member: &mut Member) -> impl Iterator<Item = Packet> {
    iter::from_fn(|| member.next_packet()).map(|(_, packet)| packet)
}

fn largest(packets: &[Packet]) -> usize {
    packets.iter().map(|packet| postcard::to_allocvec(packet).unwrap().len()).max().unwrap()
}

/// Gives a member the packets of the others, and returns how many operations it delivered.
fn give(member: &mut Member, packets: &[Packet]) -> usize {
    let id = *member.id();
    let theirs = packets.iter().filter(|packet| *packet.sender() != id);
    theirs.map(|packet| member.receive(packet.clone()).unwrap().len()).sum()
}

impl Group {
    fn new(size: usize) -> Self {
        let mut rng = Rng::with_seed(1);
        let mut members = vec![Member::found(rng.u64(..))];
        while members.len() < size {
            let newcomer = members[0].invite(rng.u64(..)).unwrap();
            members.push(newcomer);
        }
        let mut group = Self { members, rng };
        group.flush();
        (0..3).for_each(|_| drop(group.heartbeat()));
        assert!(group.members.iter().all(|member| member.waiting_for().count() == 0));
        group
    }

    /// Delivers all that is queued to everybody, and returns it.
    fn flush(&mut self) -> Vec<Packet> {
        let packets: Vec<Packet> = self.members.iter_mut().flat_map(take).collect();
        self.members.iter_mut().for_each(|member| _ = give(member, &packets));
        packets
    }

    fn heartbeat(&mut self) -> Vec<Packet> {
        self.members.iter_mut().for_each(Member::heartbeat);
        self.flush()
    }

    /// The first so many members write at once.
    fn write(&mut self, writers: usize) -> Vec<Packet> {
        self.members[..writers].iter_mut().for_each(|member| _ = member.broadcast(()).unwrap());
        self.flush()
    }

    /// The oldest member vanishes and is replaced, all write, and two heartbeats pass.
    fn replace(&mut self) -> Vec<Packet> {
        let vanished = self.members.remove(0);
        self.members[0].evict(vanished.id()).unwrap();
        let newcomer = self.members[0].invite(self.rng.u64(..)).unwrap();
        self.members.push(newcomer);
        [self.flush(), self.write(self.members.len()), self.heartbeat(), self.heartbeat()].concat()
    }
}

fn save_len(member: &Member) -> usize {
    postcard::to_allocvec(member).unwrap().len()
}

/// Times `run` on a copy of `state` that is made off the clock.
fn time<S: Clone>(state: &S, run: impl FnOnce(&mut S)) -> Duration {
    let (mut state, start) = (state.clone(), Instant::now());
    run(&mut state);
    start.elapsed()
}

fn best<S: Clone>(state: &S, run: impl Fn(&mut S)) -> Duration {
    (0..SAMPLES).map(|_| time(state, &run)).min().unwrap()
}

fn churn() {
    println!(
        "five members; an operation is its broadcast, four deliveries and a fifth of a heartbeat"
    );
    let (mut group, mut ids, mut aged) = (Group::new(5), 5, Vec::new());
    for total in [1000, 100_000] {
        let (mut packet, mut saved) = (0, 0);
        while ids < total {
            packet = packet.max(largest(&group.replace()));
            saved = group.members.iter().map(save_len).fold(saved, usize::max);
            ids += 1;
        }
        aged.push((
            group.clone(),
            Duration::MAX,
            format!("{ids} ids: packet {packet} B, save {saved} B"),
        ));
    }
    // In turns, so that both meet the same noise.
    for _ in 0..10 * SAMPLES {
        for (group, best, _) in &mut aged {
            let run =
                |group: &mut Group| (0..200).for_each(|_| _ = (group.write(5), group.heartbeat()));
            *best = (*best).min(time(group, run) / 1000);
        }
    }
    for (_, time, sizes) in &aged {
        println!("{sizes}, operation {time:.2?} ({:.2}x)", time.div_duration_f64(aged[0].1));
    }
}

/// What one member does between two heartbeats, in which so many members write at once.
fn period(settled: &Group, writers: usize) {
    let mut group = settled.clone();
    // So that each operation has as many immediate causes.
    group.write(writers);
    let before = group.members[0].clone();
    let operations = group.write(writers);
    let delivery = best(&before, |member| assert_eq!(give(member, &operations), writers - 1));

    let before = group.members[0].clone();
    group.members.iter_mut().for_each(Member::heartbeat);
    let reports: Vec<Packet> = group.members.iter_mut().flat_map(take).collect();
    let heartbeat = best(&before, |member| {
        member.heartbeat();
        give(member, &reports);
    });
    let (size, report) = (group.members.len(), largest(&reports));
    println!(
        "{size} members, {writers} write: operation {} B, delivered in {:.2?}; report {report} B; \
         a heartbeat takes {heartbeat:.2?} and {} B; save {} B",
        largest(&operations),
        delivery / (writers as u32 - 1),
        report * (size - 1),
        save_len(&before),
    );
}

/// One of three members is silent, while visitors each write once and leave.
fn visitors() {
    let mut settled = Group::new(3);
    settled.members.pop();
    let mut times = Vec::new();
    for count in [200, 2000] {
        let (mut group, mut report, start) = (settled.clone(), 0, Instant::now());
        for _ in 0..count {
            let mut visitor = group.members[0].invite(group.rng.u64(..)).unwrap();
            visitor.broadcast(()).and_then(|_| visitor.leave()).unwrap();
            let packets: Vec<Packet> = take(&mut visitor).collect();
            group.flush();
            group.members.iter_mut().for_each(|member| _ = give(member, &packets));
            report = largest(&group.heartbeat());
        }
        times.push(start.elapsed());
        let time = times[times.len() - 1];
        println!(
            "{count} visitors while one is silent: {time:.2?} ({:.0}x), report {report} B, save {} B",
            time.div_duration_f64(times[0]),
            save_len(&group.members[0]),
        );
    }
}

fn main() {
    churn();
    visitors();
    for size in [5, 50, 500] {
        let settled = Group::new(size);
        period(&settled, 5);
        if size > 5 {
            period(&settled, size);
        }
    }
}
