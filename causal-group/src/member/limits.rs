/// How much a member keeps and sends, in operations. Limits are saved with it, and a newcomer
/// starts with its sponsor's.
///
/// ```
/// let mut member: causal_group::Member<String> = causal_group::Member::found(1);
/// member.limits_mut().repair = 100;
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields)
)]
#[non_exhaustive]
pub struct Limits {
    /// How many may wait for their causes: 100,000 by default. One that need not wait is always taken.
    pub held: u32,
    /// How many may be unstable before `broadcast` and `invite` refuse: 100,000 by default.
    ///
    /// Evictions and the operations of others are always taken, since the log cannot shrink
    /// without them. Their authors stop at their own limit.
    pub log: u32,
    /// How many answer one request for repair, in a packet each: 1,000 by default, and at least 1.
    ///
    /// A member that is behind gains at most this many in each round trip, so it must exceed what
    /// the group writes in that time and one heartbeat.
    pub repair: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self { held: 100_000, log: 100_000, repair: 1_000 }
    }
}
