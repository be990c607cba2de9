//! [`Real`] on AVX2 and AVX-512 registers.
//!
//! Every `unsafe` block here has the same reason. It calls intrinsics, which are sound when the processor
//! has them; these two types are private, and only [`crate::Path::run`] hands them to a kernel, after
//! asking the processor. Each pointer comes from a reference to at least as many numbers as are moved.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{LANES, Lanes, Real, SingleLanes};

#[derive(Clone, Copy)]
pub(crate) struct Avx2(__m256d);

#[derive(Clone, Copy)]
pub(crate) struct Avx512(__m512d);

macro_rules! operators {
    ($register:ident: $($name:ident $method:ident $intrinsic:ident),*) => {
        $(impl $name for $register {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        })*
        impl Neg for $register {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self::splat(-0.0) - self
            }
        }
    };
}
operators!(Avx2: Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
operators!(Avx512: Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);

impl Real for Avx2 {
    const WIDTH: usize = 4;
    type Mask = __m256d;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(unsafe { _mm256_set1_pd(value) })
    }
    #[inline(always)]
    fn times_plus(self, factor: Self, addend: Self) -> Self {
        Self(unsafe { _mm256_fmadd_pd(self.0, factor.0, addend.0) })
    }
    #[inline(always)]
    fn times_from(self, factor: Self, minuend: Self) -> Self {
        Self(unsafe { _mm256_fnmadd_pd(self.0, factor.0, minuend.0) })
    }
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        Self(unsafe { _mm256_min_pd(self.0, other.0) })
    }
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        Self(unsafe { _mm256_max_pd(self.0, other.0) })
    }
    #[inline(always)]
    fn magnitude(self) -> Self {
        Self(unsafe { _mm256_andnot_pd(_mm256_set1_pd(-0.0), self.0) })
    }
    #[inline(always)]
    fn above(self, other: Self) -> __m256d {
        unsafe { _mm256_cmp_pd::<_CMP_GT_OQ>(self.0, other.0) }
    }
    #[inline(always)]
    fn equals(self, other: Self) -> __m256d {
        unsafe { _mm256_cmp_pd::<_CMP_EQ_OQ>(self.0, other.0) }
    }
    #[inline(always)]
    fn select(mask: __m256d, yes: Self, no: Self) -> Self {
        Self(unsafe { _mm256_blendv_pd(no.0, yes.0, mask) })
    }
    #[inline(always)]
    fn all(mask: __m256d) -> bool {
        unsafe { _mm256_movemask_pd(mask) == 0b1111 }
    }
    #[inline(always)]
    fn load(from: &Lanes, part: usize) -> Self {
        Self(unsafe { _mm256_loadu_pd(from.0.as_chunks::<4>().0[part].as_ptr()) })
    }
    #[inline(always)]
    fn store(self, into: &mut Lanes, part: usize) {
        unsafe { _mm256_storeu_pd(into.0.as_chunks_mut::<4>().0[part].as_mut_ptr(), self.0) }
    }
    #[inline(always)]
    fn load_single(from: &SingleLanes, part: usize) -> Self {
        Self(unsafe { _mm256_cvtps_pd(_mm_loadu_ps(from.0.as_chunks::<4>().0[part].as_ptr())) })
    }
    #[inline(always)]
    fn store_single(self, into: &mut SingleLanes, part: usize) {
        unsafe { _mm_storeu_ps(into.0.as_chunks_mut::<4>().0[part].as_mut_ptr(), _mm256_cvtpd_ps(self.0)) }
    }

    // Whole rows are loaded and transposed, because a gather for each column is several times slower.
    #[inline(always)]
    fn look_up<'a>(self, hint: Self, find: impl Fn(f64, u32) -> &'a Lanes) -> [Self; LANES] {
        unsafe {
            let keys: [f64; 4] = transmute(self.0);
            let hints: [u32; 4] = transmute(_mm256_cvttpd_epi32(hint.0));
            let mut rows = [std::ptr::null::<f64>(); 4];
            for lane in 0..4 {
                rows[lane] = find(keys[lane], hints[lane]).0.as_ptr();
            }
            let mut columns = [self; LANES];
            for at in [0, 2, 4, 6] {
                let even = _mm256_loadu2_m128d(rows[2].add(at), rows[0].add(at));
                let odd = _mm256_loadu2_m128d(rows[3].add(at), rows[1].add(at));
                columns[at] = Self(_mm256_unpacklo_pd(even, odd));
                columns[at + 1] = Self(_mm256_unpackhi_pd(even, odd));
            }
            columns
        }
    }
}

impl Real for Avx512 {
    const WIDTH: usize = 8;
    type Mask = __mmask8;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(unsafe { _mm512_set1_pd(value) })
    }
    #[inline(always)]
    fn times_plus(self, factor: Self, addend: Self) -> Self {
        Self(unsafe { _mm512_fmadd_pd(self.0, factor.0, addend.0) })
    }
    #[inline(always)]
    fn times_from(self, factor: Self, minuend: Self) -> Self {
        Self(unsafe { _mm512_fnmadd_pd(self.0, factor.0, minuend.0) })
    }
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        Self(unsafe { _mm512_min_pd(self.0, other.0) })
    }
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        Self(unsafe { _mm512_max_pd(self.0, other.0) })
    }
    #[inline(always)]
    fn magnitude(self) -> Self {
        Self(unsafe { _mm512_abs_pd(self.0) })
    }
    #[inline(always)]
    fn above(self, other: Self) -> __mmask8 {
        unsafe { _mm512_cmp_pd_mask::<_CMP_GT_OQ>(self.0, other.0) }
    }
    #[inline(always)]
    fn equals(self, other: Self) -> __mmask8 {
        unsafe { _mm512_cmp_pd_mask::<_CMP_EQ_OQ>(self.0, other.0) }
    }
    #[inline(always)]
    fn select(mask: __mmask8, yes: Self, no: Self) -> Self {
        Self(unsafe { _mm512_mask_blend_pd(mask, no.0, yes.0) })
    }
    #[inline(always)]
    fn all(mask: __mmask8) -> bool {
        mask == 0xff
    }
    #[inline(always)]
    fn load(from: &Lanes, _: usize) -> Self {
        Self(unsafe { _mm512_loadu_pd(from.0.as_ptr()) })
    }
    #[inline(always)]
    fn store(self, into: &mut Lanes, _: usize) {
        unsafe { _mm512_storeu_pd(into.0.as_mut_ptr(), self.0) }
    }
    #[inline(always)]
    fn load_single(from: &SingleLanes, _: usize) -> Self {
        Self(unsafe { _mm512_cvtps_pd(_mm256_loadu_ps(from.0.as_ptr())) })
    }
    #[inline(always)]
    fn store_single(self, into: &mut SingleLanes, _: usize) {
        unsafe { _mm256_storeu_ps(into.0.as_mut_ptr(), _mm512_cvtpd_ps(self.0)) }
    }

    #[inline(always)]
    fn look_up<'a>(self, hint: Self, find: impl Fn(f64, u32) -> &'a Lanes) -> [Self; LANES] {
        unsafe {
            // Through memory: reading the lanes back from there is cheaper than extracting each one.
            let keys: [f64; 8] = transmute(self.0);
            let hints: [u32; 8] = transmute(_mm512_cvttpd_epi32(hint.0));
            let (keys, hints) = std::hint::black_box((&keys, &hints));
            let mut rows = [std::ptr::null::<f64>(); 8];
            for lane in 0..8 {
                rows[lane] = find(keys[lane], hints[lane]).0.as_ptr();
            }
            let first_pairs = _mm512_setr_epi64(0, 1, 8, 9, 4, 5, 12, 13);
            let second_pairs = _mm512_setr_epi64(2, 3, 10, 11, 6, 7, 14, 15);
            let mut columns = [self; LANES];
            for at in [0, 4] {
                let mut halves = [self.0; 4];
                for lane in 0..4 {
                    let low = _mm512_castpd256_pd512(_mm256_loadu_pd(rows[lane].add(at)));
                    halves[lane] = _mm512_insertf64x4::<1>(low, _mm256_loadu_pd(rows[lane + 4].add(at)));
                }
                let even =
                    [_mm512_unpacklo_pd(halves[0], halves[1]), _mm512_unpacklo_pd(halves[2], halves[3])];
                let odd =
                    [_mm512_unpackhi_pd(halves[0], halves[1]), _mm512_unpackhi_pd(halves[2], halves[3])];
                columns[at] = Self(_mm512_permutex2var_pd(even[0], first_pairs, even[1]));
                columns[at + 1] = Self(_mm512_permutex2var_pd(odd[0], first_pairs, odd[1]));
                columns[at + 2] = Self(_mm512_permutex2var_pd(even[0], second_pairs, even[1]));
                columns[at + 3] = Self(_mm512_permutex2var_pd(odd[0], second_pairs, odd[1]));
            }
            columns
        }
    }
}
