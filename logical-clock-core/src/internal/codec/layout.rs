//! Encodings described once, so that their length and their bytes cannot disagree.

use crate::BufMut;

/// A piece of an encoding. Tuples are their parts in turn.
pub trait Layout {
    /// How many bytes `write` writes.
    fn size(&self) -> usize;

    /// Writes to a buffer that is known to have room.
    fn write(&self, out: &mut impl BufMut);
}

impl Layout for u8 {
    #[inline(always)]
    fn size(&self) -> usize {
        1
    }

    #[inline(always)]
    fn write(&self, out: &mut impl BufMut) {
        out.put_u8(*self);
    }
}

impl<const N: usize> Layout for [u8; N] {
    #[inline(always)]
    fn size(&self) -> usize {
        N
    }

    #[inline(always)]
    fn write(&self, out: &mut impl BufMut) {
        out.put_slice(self);
    }
}

impl Layout for &[u8] {
    #[inline]
    fn size(&self) -> usize {
        self.len()
    }

    /// In pieces, because glibc copies over 2,112 bytes with `rep movsb`. On AMD's Zen 3 that is up
    /// to ten times as slow as its loop of vectors, depending on where the two buffers lie.
    #[inline]
    fn write(&self, out: &mut impl BufMut) {
        self.chunks(2048).for_each(|piece| out.put_slice(piece));
    }
}

impl<L: Layout> Layout for Option<L> {
    #[inline(always)]
    fn size(&self) -> usize {
        self.as_ref().map_or(0, L::size)
    }

    #[inline(always)]
    fn write(&self, out: &mut impl BufMut) {
        if let Some(layout) = self {
            layout.write(out);
        }
    }
}

macro_rules! tuples {
    ($(($($part:ident $at:tt),*))*) => {$(
        impl<$($part: Layout),*> Layout for ($($part,)*) {
            #[inline(always)]
            fn size(&self) -> usize {
                0 $(+ self.$at.size())*
            }

            #[inline(always)]
            fn write(&self, out: &mut impl BufMut) {
                $(self.$at.write(out);)*
            }
        }
    )*};
}
tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3));

/// Each item in turn.
pub struct Each<T>(pub T);

impl<T: Iterator<Item: Layout> + Clone> Layout for Each<T> {
    fn size(&self) -> usize {
        self.0.clone().map(|item| item.size()).sum()
    }

    fn write(&self, out: &mut impl BufMut) {
        self.0.clone().for_each(|item| item.write(out));
    }
}

macro_rules! varints {
    ($($name:ident($integer:ty)),*) => {$(
        /// Unsigned LEB128, in its shortest form.
        pub struct $name(pub $integer);

        impl Layout for $name {
            #[inline(always)]
            fn size(&self) -> usize {
                (self.0 | 1).ilog2() as usize / 7 + 1
            }

            #[inline(always)]
            fn write(&self, out: &mut impl BufMut) {
                let mut rest = self.0;
                while rest >= 0x80 {
                    out.put_u8(rest as u8 | 0x80);
                    rest >>= 7;
                }
                out.put_u8(rest as u8);
            }
        }
    )*};
}
varints!(Varint(u64), WideVarint(u128));
