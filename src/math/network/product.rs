//! The matrix product that every layer of the network comes down to.
//!
//! Each element of the result is one chain of fused multiply-adds in the order of the shared index,
//! so it has the same bits whatever the tiles and the width of the vectors.

use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;

/// This much of the shared index is done at a time, so that a strip of the right factor stays in
/// the nearest cache.
const DEPTH: usize = 128;

/// A left factor whose rows start `stride` apart. They may overlap, which makes the product a
/// convolution.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    values: &'a [f32],
    stride: usize,
}

impl<'a> Rows<'a> {
    pub fn new(values: &'a [f32], stride: usize) -> Self {
        Self { values, stride }
    }

    /// Adds these rows times `right` to `sums`. Both of those are `width` wide, and tell the other
    /// sizes.
    pub fn times(self, right: &[f32], width: usize, sums: &mut [f32]) {
        Arch::new().dispatch(Product::<false> {
            left: self,
            right,
            width,
            sums,
        });
    }

    /// The same for their transpose.
    pub fn transposed_times(self, right: &[f32], width: usize, sums: &mut [f32]) {
        Arch::new().dispatch(Product::<true> {
            left: self,
            right,
            width,
            sums,
        });
    }
}

pub fn transpose(values: &[f32], width: usize) -> Vec<f32> {
    let mut turned = Vec::with_capacity(values.len());
    for column in 0..width {
        turned.extend(values.chunks_exact(width).map(|row| row[column]));
    }
    turned
}

struct Product<'a, const TRANSPOSED: bool> {
    left: Rows<'a>,
    right: &'a [f32],
    width: usize,
    sums: &'a mut [f32],
}

impl<const TRANSPOSED: bool> WithSimd for Product<'_, TRANSPOSED> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let depth = self.right.len() / self.width;
        for first in (0..depth).step_by(DEPTH) {
            let depths = first..depth.min(first + DEPTH);
            // The widest tiles whose sums fit in the registers go first. Narrower ones, and at last
            // single numbers, take the columns that are left.
            let mut column = 0;
            if S::REGISTER_COUNT > 16 {
                self.strips::<S, 4, 4>(simd, &mut column, &depths);
                self.strips::<S, 8, 2>(simd, &mut column, &depths);
            } else {
                self.strips::<S, 4, 3>(simd, &mut column, &depths);
                self.strips::<S, 4, 2>(simd, &mut column, &depths);
            }
            self.strips::<S, 8, 1>(simd, &mut column, &depths);
            self.strips::<_, 8, 1>(pulp::Scalar::new(), &mut column, &depths);
        }
    }
}

impl<const TRANSPOSED: bool> Product<'_, TRANSPOSED> {
    /// Takes as many strips of `VECTORS` vectors as fit from `column` on.
    #[inline(always)]
    fn strips<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        column: &mut usize,
        depths: &Range<usize>,
    ) {
        let height = self.sums.len() / self.width;
        while *column + VECTORS * S::F32_LANES <= self.width {
            for tile in 0..height / ROWS {
                self.tile::<S, ROWS, VECTORS>(simd, tile * ROWS, *column, depths);
            }
            for row in height / ROWS * ROWS..height {
                self.tile::<S, 1, VECTORS>(simd, row, *column, depths);
            }
            *column += VECTORS * S::F32_LANES;
        }
    }

    /// Adds the terms of `depths` to `ROWS` rows of `VECTORS` vectors, from `top` and `column` on.
    /// The sums are loaded once, stay in registers, and are stored once.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "counted loops unroll, which keeps the sums in registers"
    )]
    fn tile<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        top: usize,
        column: usize,
        depths: &Range<usize>,
    ) {
        let Rows { values, stride } = self.left;
        let width = self.width;
        let span = VECTORS * S::F32_LANES;
        let depth = depths.end - depths.start;
        let mut sums = [[simd.splat_f32s(0.0); VECTORS]; ROWS];
        // Each is cut to `depth` here, so that the loop below needs no bounds check for it.
        let mut left_rows = [values; ROWS];
        for row in 0..ROWS {
            let (stored, _) = S::as_simd_f32s(&self.sums[(top + row) * width + column..][..span]);
            sums[row].copy_from_slice(stored);
            if !TRANSPOSED {
                left_rows[row] = &values[(top + row) * stride + depths.start..][..depth];
            }
        }
        for index in 0..depth {
            let shared = depths.start + index;
            let (right, _) = S::as_simd_f32s(&self.right[shared * width + column..][..span]);
            // In a transposed factor, the tile's values at one index lie side by side.
            let left_column = if TRANSPOSED {
                &values[shared * stride + top..][..ROWS]
            } else {
                values
            };
            for row in 0..ROWS {
                let left = if TRANSPOSED {
                    left_column[row]
                } else {
                    left_rows[row][index]
                };
                let left = simd.splat_f32s(left);
                for vector in 0..VECTORS {
                    sums[row][vector] = simd.mul_add_f32s(left, right[vector], sums[row][vector]);
                }
            }
        }
        for row in 0..ROWS {
            let (stored, _) =
                S::as_mut_simd_f32s(&mut self.sums[(top + row) * width + column..][..span]);
            stored.copy_from_slice(&sums[row]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    fn check<const TRANSPOSED: bool>(random: &mut Random) {
        let height = 1 + random.below(20);
        let depth = 1 + random.below(300);
        let width = 1 + random.below(150);
        let stride = 1 + random.below(300);
        let mut draw = |count: usize| {
            (0..count)
                .map(|_| random.normal() as f32)
                .collect::<Vec<_>>()
        };
        let offset = |row: usize, index: usize| {
            if TRANSPOSED {
                index * stride + row
            } else {
                row * stride + index
            }
        };
        let values = draw(offset(height - 1, depth - 1) + 1);
        let right = draw(depth * width);
        let start = draw(height * width);
        let chain = |(cell, &sum): (usize, &f32)| {
            let term = |sum, index| {
                values[offset(cell / width, index)]
                    .mul_add(right[index * width + cell % width], sum)
            };
            (0..depth).fold(sum, term)
        };
        let plain: Vec<f32> = start.iter().enumerate().map(chain).collect();
        let mut processors = vec![Arch::new(), Arch::Scalar];
        #[cfg(target_arch = "x86_64")]
        processors.extend(pulp::x86::V3::try_new().map(Arch::V3));
        for processor in processors {
            let left = Rows::new(&values, stride);
            let mut sums = start.clone();
            processor.dispatch(Product::<TRANSPOSED> {
                left,
                right: &right,
                width,
                sums: &mut sums,
            });
            assert_eq!(sums, plain, "{processor:?}");
        }
    }

    #[test]
    fn every_vector_width_gives_the_bits_of_the_plain_chain() {
        let mut random = Random::new(0, "product", &[]);
        for _ in 0..40 {
            check::<false>(&mut random);
            check::<true>(&mut random);
        }
    }
}
