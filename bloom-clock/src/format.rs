//! A Bloom stamp's bytes and serde form.

use alloc::vec::Vec;

use logical_clock_core::internal::column::{self, Head, MinWidth, Packed};
use logical_clock_core::internal::layout::Varint;
use logical_clock_core::internal::{Format, Layout, Reader, Word, tag};
use logical_clock_core::{Buf, DecodeError, Wire, serde_struct, wire_methods};
use smallvec::SmallVec;

use crate::block::Block;
use crate::lanes::Lanes;
use crate::{BloomParams, BloomStamp, Hashing};

/// The byte after m holds k - 1 below this bit, and the hashing from it up.
const HASHING_SHIFT: u8 = 6;

/// The column of cells, whichever lanes hold them.
#[inline(always)]
fn cells(stamp: &BloomStamp) -> impl Layout {
    macro_rules! if_lanes_are {
        ($($width:ident),*) => {($(match &stamp.lanes {
            Lanes::$width(offsets) => Some(column::layout(offsets, stamp.base, MinWidth::Zero)),
            _ => None,
        }),*)};
    }
    let bytes = match &stamp.lanes {
        Lanes::Block(offsets) => Some(&offsets[..]),
        Lanes::U8(offsets) => Some(&offsets[..]),
        _ => None,
    };
    let bytes = bytes.map(|offsets| column::layout(offsets, stamp.base, MinWidth::Zero));
    (bytes, if_lanes_are!(U16, U32, U64))
}

#[inline(always)]
fn read_params(reader: &mut Reader<'_, impl Buf>) -> Result<BloomParams, DecodeError> {
    let m = reader.varint()?.saturating_add(1).try_into().unwrap_or(usize::MAX);
    let shape = reader.byte()?;
    let hashing = match shape >> HASHING_SHIFT {
        0 => Hashing::PerEvent,
        1 => Hashing::PerProcess,
        _ => return Err(DecodeError::Invalid("unknown hashing mode")),
    };
    let params = BloomParams::new(m, usize::from(shape % (1 << HASHING_SHIFT)) + 1);
    Ok(params.map_err(|_| DecodeError::Invalid("m is above 65536"))?.with_hashing(hashing))
}

#[inline(always)]
fn read_offsets<L: Word>(
    reader: &mut Reader<'_, impl Buf>,
    head: Head,
) -> Result<Vec<L>, DecodeError> {
    reader.column_above::<u64, L, 0>(head, head.base).map(SmallVec::into_vec)
}

impl BloomStamp {
    /// The cells in `bytes`, if they are a valid stamp of this shape.
    #[inline(always)]
    pub(crate) fn cells_in<'a>(&self, bytes: &'a [u8]) -> Option<Packed<'a>> {
        let mut rest = bytes.strip_prefix(&[Self::TAG])?;
        read_params(&mut Reader(&mut rest)).ok().filter(|&params| params == self.params)?;
        Packed::take::<u64>(&mut rest, self.params.m(), MinWidth::Zero).filter(|_| rest.is_empty())
    }
}

impl Format for BloomStamp {
    const TAG: u8 = tag::BLOOM_STAMP;

    #[inline(always)]
    fn body(&self) -> impl Layout {
        let hashing = match self.params.hashing() {
            Hashing::PerEvent => 0,
            Hashing::PerProcess => 1,
        };
        let shape = hashing << HASHING_SHIFT | (self.params.k() - 1) as u8;
        (Varint(self.params.m() as u64 - 1), shape, cells(self))
    }

    fn read_body(reader: &mut Reader<'_, impl Buf>) -> Result<Self, DecodeError> {
        let params = read_params(reader)?;
        let head = reader.column_head(params.m(), MinWidth::Zero)?;
        let lanes = match head.width {
            0..=8 => match Block::zeros(params.m()) {
                Some(mut block) => {
                    reader.column_into::<u64, u8>(head, head.base, &mut block)?;
                    Lanes::Block(block)
                }
                None => Lanes::U8(read_offsets(reader, head)?),
            },
            9..=16 => Lanes::U16(read_offsets(reader, head)?),
            17..=32 => Lanes::U32(read_offsets(reader, head)?),
            _ => Lanes::U64(read_offsets(reader, head)?),
        };
        Ok(Self { params, base: head.base, lanes })
    }
}

impl Wire for BloomStamp {
    wire_methods!();
}

serde_struct!("BloomParams", BloomParams<>, |params| {
    m: usize = params.m(),
    k: usize = params.k(),
    hashing: Hashing = params.hashing(),
} => Self::new(m, k).map(|params| params.with_hashing(hashing)));

serde_struct!("BloomStamp", BloomStamp<>, |stamp| {
    params: BloomParams = stamp.params,
    base: u64 = stamp.base,
    offsets: List<u64> = stamp.offsets().collect::<Vec<_>>(),
} => match offsets.0.iter().map(|offset| offset.checked_add(base)).collect::<Option<Vec<_>>>() {
    Some(cells) => Self::from_cells(params, &cells),
    None => Err(DecodeError::CounterTooLarge { max: u64::MAX }.into()),
});
