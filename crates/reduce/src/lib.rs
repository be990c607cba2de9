//! Reduced models. Nothing here knows what the unknowns mean, or how they were discretised.

pub mod multiscale;
pub mod pod;
pub mod separation;
pub mod statistics;
