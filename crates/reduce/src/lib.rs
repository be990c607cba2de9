//! Reduced models, for any symmetric system that is a sum of small local matrices.

pub mod pod;
