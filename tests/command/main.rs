//! Tests of the built command, run as a user would run it.

mod block_models;
mod boundaries_and_wells;
mod continua;
mod decks;
mod eclipse_summary;
mod elements;
mod ensembles;
mod free_flow;
mod grids;
mod input;
mod multiscale;
mod network;
mod one_block;
mod parareal;
mod pod;
mod pore_flow;
mod ranks;
mod report;
mod restart;
mod scaling;
mod single_phase;
mod slurm;
mod support;
mod tools;
mod transport;
mod waterflood;
