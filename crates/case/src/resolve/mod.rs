//! The checks that need no cell, and the defaults that depend on other keys. Each model has a `check` and a
//! `complete`; the other modules hold what several of them share.

pub(crate) mod blocks;
pub(crate) mod common;
mod distribution;
pub(crate) mod free_flow;
mod grid;
mod listed;
pub(crate) mod miscible;
mod network;
mod placing;
pub(crate) mod pore_flow;
pub(crate) mod poroelastic;
pub(crate) mod single_phase;
mod time;
pub(crate) mod two_phase;
