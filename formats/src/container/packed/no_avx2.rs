//! Stands in for `avx2` on other processors: each function leaves all to its caller.

use super::Packed;

pub fn unpack_from(_: &Packed, _: usize, _: &mut [u32]) -> usize {
    0
}

pub fn unpack_at(_: &Packed, _: &[u32], _: &mut [u32]) -> usize {
    0
}

pub fn unpack_pairs(_: &Packed, _: &[u32], _: &mut [u32], _: &mut [u32]) -> usize {
    0
}

pub fn unpack_spans(_: &Packed, _: &[u32], _: u32, _: &[u32], _: &mut [u32]) -> usize {
    0
}
