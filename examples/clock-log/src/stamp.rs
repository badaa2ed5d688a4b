//! The stamps of all the clocks in one form: what each proves about its event's past.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::hash::BuildHasher;

use anyhow::{Context, Result, bail, ensure};
use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurposeConfig};
use bloom_clock::{BloomParams, BloomStamp};
use dependency_tracking::DependencyStamp;
use hybrid_clock::HybridStamp;
use logical_clock_core::{DecodeError, FOREIGN_TAGS, ProcessId, Wire};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use vector_clock::{BoundedVector, DenseVector, LamportStamp, VersionVector};

use crate::shiviz::timestamp;
use crate::short::{SIGN, Short};

const CONFIG: GeneralPurposeConfig =
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);

/// Standard base64, padded or not.
#[cfg(target_arch = "x86_64")]
pub static BASE64: std::sync::LazyLock<base64::engine::Simd> =
    std::sync::LazyLock::new(|| base64::engine::Simd::standard(CONFIG));
#[cfg(not(target_arch = "x86_64"))]
pub static BASE64: base64::engine::GeneralPurpose =
    base64::engine::GeneralPurpose::new(&base64::alphabet::STANDARD, CONFIG);

/// A process id of any type.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Id {
    Number(u128),
    Bytes(Bytes),
}

/// A text or bytes id. The wire does not say which. Most need no allocation.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bytes(SmallVec<[u8; 24]>);

impl ProcessId for Bytes {
    type Canonical = [u8];

    fn canonical(&self) -> impl Borrow<[u8]> {
        self.0.as_slice()
    }

    fn from_canonical(value: &[u8]) -> Option<Self> {
        Some(Self(SmallVec::from_slice(value)))
    }
}

impl From<u128> for Id {
    fn from(number: u128) -> Self {
        Self::Number(number)
    }
}

impl From<Bytes> for Id {
    fn from(bytes: Bytes) -> Self {
        Self::Bytes(bytes)
    }
}

impl Id {
    /// The id whose text form is the ShiViz host `name`.
    fn of_host(name: &str) -> Self {
        let is_plain = name == "0" || !name.starts_with(['0', '+']);
        match name.parse() {
            Ok(number) if is_plain => Self::Number(number),
            _ => Self::Bytes(Bytes(SmallVec::from_slice(name.as_bytes()))),
        }
    }

    /// The id as a name, if it reads as one.
    pub fn as_text(&self) -> Option<&str> {
        let Self::Bytes(Bytes(bytes)) = self else { return None };
        str::from_utf8(bytes).ok().filter(|text| !text.contains(char::is_control))
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self, self.as_text()) {
            (_, Some(text)) => f.write_str(text),
            (Self::Number(number), _) => write!(f, "{number}"),
            (Self::Bytes(Bytes(bytes)), _) => bytes.iter().try_for_each(|b| write!(f, "{b:02x}")),
        }
    }
}

/// A kind of stamp. Only stamps of one kind can be compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Clock {
    Vector,
    /// With its number of processes.
    Dense(usize),
    Bounded,
    Lamport,
    Hybrid,
    /// Also ShiViz clocks that list only direct dependencies.
    Dependency,
    Bloom(BloomParams),
}

impl Clock {
    /// Whether a stamp lists the whole past of its event.
    pub fn is_vector(self) -> bool {
        matches!(self, Self::Vector | Self::Dense(_))
    }

    /// Whether its times rise along every chain of causes.
    pub fn has_times(self) -> bool {
        matches!(self, Self::Bounded | Self::Lamport | Self::Hybrid)
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vector => f.write_str("vector"),
            Self::Dense(processes) => write!(f, "dense vector (n = {processes})"),
            Self::Bounded => f.write_str("bounded vector"),
            Self::Lamport => f.write_str("Lamport"),
            Self::Hybrid => f.write_str("hybrid"),
            Self::Dependency => f.write_str("dependency"),
            Self::Bloom(params) => write!(f, "Bloom ({params})"),
        }
    }
}

/// The stamp of one event.
#[derive(Debug, Clone)]
pub struct Stamp {
    pub clock: Clock,
    /// By ascending id. Every event of that process up to that time is this event, or precedes it.
    pub entries: Vec<(Id, u64)>,
    /// Which entry is the event itself. A vector does not say.
    own: Option<usize>,
    /// With Lamport or hybrid times, the entries cover every earlier event above this time.
    pub floor: u64,
    /// A Bloom stamp has this in place of entries.
    pub cells: Option<BloomStamp>,
    /// Whether it is a short stamp whose base is missing, so that its floor is too high.
    pub is_partial: bool,
}

impl Stamp {
    fn new(clock: Clock, entries: Vec<(Id, u64)>) -> Self {
        Self { clock, entries, own: None, floor: 0, cells: None, is_partial: false }
    }

    /// A Lamport or hybrid stamp is a bounded vector that has forgotten all but its own event.
    fn scalar(clock: Clock, id: Id, time: u64) -> Self {
        Self { own: Some(0), floor: time.saturating_sub(1), ..Self::new(clock, vec![(id, time)]) }
    }

    /// Reads base64, or a short stamp without its base.
    pub fn from_text(text: &str) -> Result<Self> {
        let text = unescaped(text);
        match text.strip_prefix(SIGN) {
            Some(short) => Ok(Self::partial(&Short::parse(short)?)),
            None => Self::from_wire(&BASE64.decode(&*text).ok().context("it is not base64")?),
        }
    }

    /// What a short stamp lists is true by itself. It says nothing of the other processes.
    fn partial(short: &Short) -> Self {
        let mut stamp = Self::scalar(Clock::Bounded, Id::Number(short.id.into()), short.time);
        stamp.change(&short.changes, stamp.floor);
        Self { is_partial: true, ..stamp }
    }

    /// Sets some entries of a bounded vector, and drops those that get the time 0.
    pub fn change(&mut self, changes: &[(u64, u64)], floor: u64) {
        let own = self.own().map(|(id, _)| id.clone());
        for &(id, time) in changes {
            let id = Id::Number(id.into());
            match (self.entries.binary_search_by(|(other, _)| other.cmp(&id)), time) {
                (Ok(at), 0) => drop(self.entries.remove(at)),
                (Ok(at), _) => self.entries[at].1 = time,
                (Err(_), 0) => {}
                (Err(at), _) => self.entries.insert(at, (id, time)),
            }
        }
        self.own = own.and_then(|own| self.entries.binary_search_by(|(id, _)| id.cmp(&own)).ok());
        self.floor = floor;
    }

    /// Reads a stamp, or a header of the same type.
    pub fn from_any_wire(bytes: &[u8]) -> Result<Self> {
        let read = Self::with_ids::<u128>(bytes).or_else(|| Self::with_ids::<Bytes>(bytes));
        match read.or_else(|| Self::without_ids(bytes)) {
            Some(stamp) => Ok(stamp?),
            None => match tag(bytes)? {
                tag if FOREIGN_TAGS.contains(&tag) => bail!("it is of another project's clock"),
                tag => bail!("its tag, {tag:02x}, is not that of a stamp"),
            },
        }
    }

    pub fn from_wire(bytes: &[u8]) -> Result<Self> {
        let stamp = Self::from_any_wire(bytes)?;
        let is_event = match stamp.clock {
            Clock::Bloom(_) => true,
            clock if clock.is_vector() => !stamp.entries.is_empty(),
            _ => stamp.own().is_some_and(|(_, time)| time > 0),
        };
        ensure!(is_event, "it is a header that stands for no single event");
        Ok(stamp)
    }

    /// `None` if the tag is another type's.
    fn with_ids<I: ProcessId + Into<Id>>(bytes: &[u8]) -> Option<Result<Self, DecodeError>> {
        let entry = |(id, time): (&I, u64)| (id.clone().into(), time);
        let bounded = |vector: BoundedVector<I>| {
            let own = vector.process().and(vector.iter().position(|(_, it)| it == vector.time()));
            let floor = vector.floor();
            Self { own, floor, ..Self::new(Clock::Bounded, vector.iter().map(entry).collect()) }
        };
        let vector =
            |vector: VersionVector<I>| Self::new(Clock::Vector, vector.iter().map(entry).collect());
        let lamport = |stamp: LamportStamp<I>| {
            Self::scalar(Clock::Lamport, stamp.id().clone().into(), stamp.time())
        };
        let hybrid = |stamp: HybridStamp<I>| {
            Self::scalar(Clock::Hybrid, stamp.id().clone().into(), stamp.to_u64())
        };
        let dependency = |stamp: DependencyStamp<I>| {
            let mut entries = Vec::from_iter(stamp.dependencies().iter().map(entry));
            let own = entry((stamp.dot().id(), stamp.dot().counter()));
            let at = entries.partition_point(|other| *other < own);
            entries.insert(at, own);
            Self { own: Some(at), ..Self::new(Clock::Dependency, entries) }
        };
        read(bytes, bounded)
            .or_else(|| read(bytes, vector))
            .or_else(|| read(bytes, lamport))
            .or_else(|| read(bytes, hybrid))
            .or_else(|| read(bytes, dependency))
    }

    fn without_ids(bytes: &[u8]) -> Option<Result<Self, DecodeError>> {
        let dense = |vector: DenseVector| {
            let entries = (0..).map(Id::Number).zip(vector.as_slice().iter().copied());
            let entries = entries.filter(|&(_, counter)| counter > 0).collect();
            Self::new(Clock::Dense(vector.as_slice().len()), entries)
        };
        let bloom = |cells: BloomStamp| {
            let clock = Clock::Bloom(cells.params());
            Self { cells: Some(cells), ..Self::new(clock, Vec::new()) }
        };
        read(bytes, dense).or_else(|| read(bytes, bloom))
    }

    /// A ShiViz clock that the reader has checked.
    pub fn from_json(clock: Clock, host: &str, json: &str) -> Self {
        let mut entries = Vec::new();
        let mut add = |name: &str, counter| entries.push((Id::of_host(name), counter));
        timestamp::parse(json, &mut add).expect("the reader parsed it");
        entries.retain(|&(_, counter)| counter > 0);
        entries.sort_unstable();
        let host = Id::of_host(host);
        Self { own: entries.iter().position(|(id, _)| *id == host), ..Self::new(clock, entries) }
    }

    /// The event's process and time.
    pub fn own(&self) -> Option<(&Id, u64)> {
        self.own.map(|at| (&self.entries[at].0, self.entries[at].1))
    }

    /// The entry for `id`, or 0.
    pub fn get(&self, id: &Id) -> u64 {
        let at = self.entries.binary_search_by(|(other, _)| other.cmp(id));
        at.map_or(0, |at| self.entries[at].1)
    }

    /// Whether this stamp lists, or may have forgotten, all that `other` lists.
    pub fn covers(&self, other: &Self) -> bool {
        let mut ours = self.entries.iter().peekable();
        other.entries.iter().all(|(id, time)| {
            while ours.next_if(|(own, _)| own < id).is_some() {}
            *time <= self.floor || ours.peek().is_some_and(|(own, ours)| own == id && ours >= time)
        })
    }

    /// Whether one clock can have made this stamp after `earlier`.
    pub fn may_follow(&self, earlier: &Self) -> bool {
        self.clock != Clock::Bounded
            || (self.floor >= earlier.floor || earlier.is_partial) && self.covers(earlier)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        if self.is_partial || other.is_partial {
            return self.own() == other.own() && self.covers(other) && other.covers(self);
        }
        (&self.entries, self.floor, &self.cells) == (&other.entries, other.floor, &other.cells)
    }

    /// Equal for the [same](Self::is_same) stamps, of which a bounded vector may be partial.
    pub fn digest(&self) -> u32 {
        match self.clock {
            Clock::Bounded => 0,
            _ => FxBuildHasher.hash_one((&self.entries, self.floor, &self.cells)) as u32,
        }
    }
}

/// JSON allows escapes, which some collectors write for `/` and `+`.
pub fn unescaped(text: &str) -> Cow<'_, str> {
    let escape = memchr::memchr(b'\\', text.as_bytes());
    let json = escape.map(|_| serde_json::from_str(&format!("\"{text}\"")).ok());
    json.flatten().map_or(Cow::Borrowed(text), Cow::Owned)
}

/// The tag of an encoding that no type here takes for its own.
pub fn tag(bytes: &[u8]) -> Result<u8> {
    match DenseVector::<u64>::from_bytes(bytes) {
        Err(DecodeError::WrongTag { found, .. }) => Ok(found),
        _ => bail!("the value is damaged"),
    }
}

/// Decodes a `T`, unless the tag is another type's.
fn read<T: Wire>(bytes: &[u8], then: impl Fn(T) -> Stamp) -> Option<Result<Stamp, DecodeError>> {
    match T::from_bytes(bytes) {
        Err(DecodeError::WrongTag { .. }) => None,
        result => Some(result.map(then)),
    }
}
