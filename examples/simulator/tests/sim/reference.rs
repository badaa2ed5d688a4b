//! Reference figures for the simulator.
//!
//! They were measured once with a separate implementation of the workloads and the clocks, which
//! has another hash function and random generator, so agreement is statistical. That program is
//! not in this repository: the tests hold only its results, and cannot run it again. The checks
//! that compute their own answers are those that use `model`.

/// Precision, accuracy and fpr in thousandths, with receive share 0.5 and with 0.53.
type Row = (&'static str, &'static str, [[u32; 3]; 2]);

/// Misra and Kshemkalyani's tables, by their id and setting in `reproduce`.
pub const TABLES: [Row; 17] = [
    ("table-1", "n = 200", [[704, 875, 179], [774, 900, 151]]),
    ("table-1", "n = 300", [[769, 899, 152], [836, 926, 119]]),
    ("table-1", "n = 400", [[807, 914, 133], [875, 942, 96]]),
    ("table-1", "n = 500", [[836, 926, 118], [896, 951, 83]]),
    ("table-1", "n = 600", [[853, 933, 109], [911, 958, 73]]),
    ("table-1", "n = 700", [[867, 939, 101], [922, 963, 65]]),
    ("table-2", "internal 0", [[727, 888, 160], [793, 911, 135]]),
    ("table-2", "internal 0.9", [[50, 796, 206], [54, 793, 210]]),
    ("table-2", "internal 0.95", [[29, 828, 172], [29, 828, 173]]),
    ("table-2", "internal 1", [[25, 863, 138], [25, 863, 138]]),
    ("table-3", "k = 2", [[732, 891, 156], [798, 913, 132]]),
    ("table-3", "k = 3", [[727, 888, 160], [793, 911, 135]]),
    ("table-3", "k = 4", [[722, 885, 164], [789, 909, 139]]),
    ("table-4", "m = 20", [[699, 871, 184], [769, 898, 155]]),
    ("table-4", "m = 40", [[731, 890, 157], [797, 913, 132]]),
    ("table-4", "m = 60", [[752, 902, 140], [814, 922, 118]]),
    ("table-5", "scalar, n = 200", [[595, 797, 290], [680, 839, 244]]),
];

/// Flags of `run`, with precision, accuracy and fpr, and their tolerance.
pub const RUNS: [(&str, [f64; 3], f64); 6] = [
    ("-n 200 -m 20 -k 2", [0.704, 0.875, 0.179], 0.02),
    ("-n 200 -m 20 -k 2 --receive-share 0.53", [0.774, 0.900, 0.151], 0.02),
    ("-n 200 -m 1 -k 1", [0.595, 0.797, 0.290], 0.02),
    ("-n 300 -m 30 -k 2 --runs 4", [0.769, 0.899, 0.152], 0.02),
    ("--topology star -n 100 -m 10 -k 2", [0.994, 0.997, 0.006], 0.01),
    ("--topology broadcast -n 100 -m 10 -k 2 --runs 100", [0.021, 0.771, 0.230], 0.02),
];

/// Flags of `run`, with the fpr of 20 cells hashed by process, among 200 processes.
pub const BY_PROCESS: [(&str, f64); 6] = [
    ("-k 1", 0.104),
    ("-k 2", 0.113),
    ("-k 1 --internal 0.9", 0.046),
    ("-k 2 --internal 0.9", 0.043),
    ("-k 1 --topology broadcast", 0.023),
    ("-k 2 --topology broadcast", 0.003),
];

/// Entries of a bounded vector, with its concurrent error in the second half of 400,000 events
/// among 200 processes: with 90% internal events, and on the broadcast.
///
/// Its figures for random messages (0.46, 0.24 and 0.10) are not checked. They come with no
/// receive share, and ours are within 0.03 of them at a share of 0.53, but not at 0.5.
pub const BOUNDED: [(usize, [f64; 2]); 3] =
    [(16, [0.27, 0.38]), (64, [0.09, 0.21]), (128, [0.03, 0.06])];
