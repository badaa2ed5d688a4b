//! The ids that a trace's processes go by. They decide the size of a vector, and which processes
//! share the cells of a Bloom clock.

use std::fmt;

use logical_clock_core::ProcessId;
use rand::RngExt;
use serde::Serialize;

use crate::workload::rng;

/// A kind of process id.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Ids {
    /// The numbers 0, 1, 2 and so on
    #[default]
    Small,
    /// Random 64-bit numbers
    Random64,
    /// 16 random bytes, such as UUIDs
    Bytes16,
}

impl Ids {
    /// The Rust type of such an id.
    pub(crate) fn rust_type(self) -> &'static str {
        match self {
            Self::Small | Self::Random64 => "u64",
            Self::Bytes16 => "[u8; 16]",
        }
    }
}

impl fmt::Display for Ids {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Small => "ids numbered from 0",
            Self::Random64 => "random 64-bit ids",
            Self::Bytes16 => "16-byte ids",
        })
    }
}

/// Gives each process number an id.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Naming {
    pub ids: Ids,
    /// Decides the random ones.
    pub seed: u64,
}

/// A type that holds one kind of [`Ids`] or more.
pub(crate) trait Id: ProcessId + Sync {
    fn of(process: u32, naming: Naming) -> Self;
}

impl Id for u64 {
    fn of(process: u32, naming: Naming) -> Self {
        if naming.ids == Ids::Small { process.into() } else { rng(naming.seed, process).random() }
    }
}

impl Id for [u8; 16] {
    fn of(process: u32, naming: Naming) -> Self {
        rng(naming.seed, process).random::<u128>().to_le_bytes()
    }
}
