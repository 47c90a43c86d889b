//! Between integers and packed bits. An integer's residue modulo 2 is its lowest bit, whatever
//! its sign.

use super::lane::{self, Lane, LaneJob};
use super::{Bits, Gf2, low_mask};
use crate::context::spans;
use crate::error::Result;
use crate::isa::Cpu;
use crate::kernel::Encoded;
use crate::matrix::{Integer, MatMut, MatRef, Strided};
use crate::with_integer;

/// Entries read at a time, where they are not adjacent.
const RUN: usize = 1024;

/// Writes bit `bit` of each entry of `src` to `dst`.
#[inline(always)]
fn pack_run<V: Lane, T: Integer>(dst: &mut [Bits], src: &[T], bit: u32) {
    let word = |entries: &[T]| {
        entries.iter().enumerate().fold(0, |word, (j, x)| word | (x.bits() >> bit & 1) << j)
    };
    let (whole, tail) = src.as_chunks::<64>();
    for (cell, entries) in dst.iter_mut().zip(whole) {
        cell.0 = if size_of::<T>() == 8 {
            word(entries)
        } else {
            let mut bytes = [0; 64];
            for (byte, x) in bytes.iter_mut().zip(entries) {
                *byte = x.bits() as u8;
            }
            V::gather_word(&bytes, bit)
        };
    }
    if !tail.is_empty() {
        dst[whole.len()].merge(word(tail), low_mask(tail.len()));
    }
}

struct Read<'a, T>(MatMut<'a, Bits>, Strided<'a>, &'a mut [T; RUN]);

impl<T: Integer> LaneJob for Read<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lane>(self) {
        let Self(mut dst, src, spare) = self;
        for i in 0..dst.rows() {
            let row = dst.row_mut(i);
            for run in spans(src.cols(), RUN) {
                pack_run::<V, T>(&mut row[run.start / 64..], src.row(i, run, spare), 0);
            }
        }
    }
}

/// `dst ←` the plane of bit `bit < 8` of `src`.
pub fn pack_bytes(cpu: Cpu, dst: MatMut<'_, Bits>, src: MatRef<'_, u8>, bit: u32) {
    struct Pack<'a>(MatMut<'a, Bits>, MatRef<'a, u8>, u32);
    impl LaneJob for Pack<'_> {
        type Output = ();

        #[inline(always)]
        fn run<V: Lane>(mut self) {
            for i in 0..self.0.rows() {
                pack_run::<V, u8>(self.0.row_mut(i), self.1.row(i), self.2);
            }
        }
    }
    assert!(dst.shape() == src.shape() && bit < 8);
    lane::run(cpu, Pack(dst, src, bit));
}

/// `dst ← src`, with a byte for each entry.
pub fn unpack_bytes(cpu: Cpu, dst: MatMut<'_, u8>, src: MatRef<'_, Bits>) {
    struct Unpack<'a>(MatMut<'a, u8>, MatRef<'a, Bits>);
    impl LaneJob for Unpack<'_> {
        type Output = ();

        #[inline(always)]
        fn run<V: Lane>(mut self) {
            for i in 0..self.0.rows() {
                let row = self.1.row(i);
                for (t, entries) in self.0.row_mut(i).chunks_mut(32).enumerate() {
                    let bytes = V::spread((row[t / 2].0 >> (t % 2 * 32)) as u32, 1).bytes();
                    match entries.first_chunk_mut() {
                        Some(whole) => *whole = bytes,
                        None => entries.copy_from_slice(&bytes[..entries.len()]),
                    }
                }
            }
        }
    }
    assert_eq!(dst.shape(), src.shape());
    lane::run(cpu, Unpack(dst, src));
}

impl Encoded for Gf2 {
    fn largest(&self) -> u64 {
        1
    }

    fn decode(&self, code: u64) -> bool {
        code == 1
    }

    fn encode(&self, x: &bool) -> u64 {
        u64::from(*x)
    }

    fn read(&self, cpu: Cpu, dst: MatMut<'_, Bits>, src: Strided<'_>) -> Result<()> {
        assert_eq!(dst.shape(), src.shape());
        with_integer!(src.kind(), T => lane::run(cpu, Read::<T>(dst, src, &mut [0; RUN])));
        Ok(())
    }

    fn write(&self, cpu: Cpu, mut dst: MatMut<'_, u64>, src: MatRef<'_, Bits>) {
        assert_eq!(dst.shape(), src.shape());
        #[inline(always)]
        fn spread(entries: &mut [u64], cell: Bits) {
            for (j, x) in entries.iter_mut().enumerate() {
                *x = cell.0 >> j & 1;
            }
        }
        cpu.vectorize(
            #[inline(always)]
            || {
                for i in 0..dst.rows() {
                    let (cells, (whole, tail)) = (src.row(i), dst.row_mut(i).as_chunks_mut::<64>());
                    for (entries, &cell) in whole.iter_mut().zip(cells) {
                        spread(entries, cell);
                    }
                    spread(tail, cells.last().copied().unwrap_or_default());
                }
            },
        );
    }
}
