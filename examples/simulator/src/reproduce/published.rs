//! Values as the papers print them. They are shown beside measurements, and never enter one.

/// Precision, accuracy and false-positive rate.
pub type Metrics = [f64; 3];

/// Misra and Kshemkalyani's Table 1, by n.
pub const TABLE_1: [(u32, Metrics); 7] = [
    (100, [0.644, 0.852, 0.203]),
    (200, [0.781, 0.905, 0.145]),
    (300, [0.833, 0.926, 0.118]),
    (400, [0.856, 0.935, 0.107]),
    (500, [0.883, 0.947, 0.089]),
    (600, [0.897, 0.953, 0.081]),
    (700, [0.907, 0.957, 0.074]),
];

/// By the probability of an internal event.
pub const TABLE_2: [(f64, Metrics); 4] = [
    (0.0, [0.807, 0.918, 0.125]),
    (0.9, [0.609, 0.847, 0.201]),
    (0.95, [0.311, 0.760, 0.269]),
    (1.0, [0.101, 0.773, 0.232]),
];

/// By k.
pub const TABLE_3: [(usize, Metrics); 3] =
    [(2, [0.804, 0.917, 0.126]), (3, [0.809, 0.919, 0.124]), (4, [0.808, 0.919, 0.124])];

/// By m, for n = 200.
pub const TABLE_4: [(usize, Metrics); 3] =
    [(20, [0.784, 0.906, 0.143]), (40, [0.811, 0.920, 0.122]), (60, [0.827, 0.929, 0.109])];

/// By n: the Bloom clock, then the scalar clock.
#[expect(clippy::approx_constant, reason = "0.318 is a measurement, not 1/pi")]
pub const TABLE_5: [(u32, [Metrics; 2]); 3] = [
    (50, [[0.492, 0.788, 0.266], [0.434, 0.713, 0.368]]),
    (100, [[0.644, 0.852, 0.203], [0.542, 0.769, 0.318]]),
    (200, [[0.781, 0.905, 0.145], [0.672, 0.835, 0.248]]),
];

/// By n and m. The paper prints the fifth row in percent.
pub const TABLE_6: [(u32, usize, Metrics); 8] = [
    (50, 5, [0.985, 0.992, 0.015]),
    (100, 10, [0.990, 0.995, 0.010]),
    (125, 13, [0.991, 0.996, 0.009]),
    (150, 15, [0.995, 0.997, 0.005]),
    (50, 3, [1.0, 1.0, 0.0]),
    (100, 5, [0.996, 0.998, 0.004]),
    (125, 7, [0.997, 0.998, 0.003]),
    (150, 8, [0.997, 0.998, 0.003]),
];

pub const BROADCAST: Metrics = [0.014, 0.661, 0.341];
pub const BROADCAST_ALPHA: f64 = 0.005;

/// Jard and Jourdan's Figure 5: the mean entries of a message, and of a stamp.
pub const ALL_VECTOR: [f64; 2] = [9.83, 8.9];
pub const ALL_DIRECT: [f64; 2] = [1.0, 1.1];
pub const ODD_VECTOR: [f64; 2] = [9.83, 8.86];
pub const ODD_ADAPTIVE: [f64; 2] = [1.94, 1.24];
