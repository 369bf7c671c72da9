//! The way of senses from the limb, or of commands to it: late, and noisy.

use crate::lanes::{LANES, Lanes};
use crate::random::{Generator, Stream};
use rand::RngExt;
use rand_distr::StandardNormal;

#[derive(Clone, Default)]
pub struct Channel {
    pub delay_steps: usize,
    /// Of the noise on each signal, in its unit. Empty for none.
    pub sd: Vec<f64>,
    /// Of further noise, as a share of each signal's size (Harris and Wolpert 1998).
    pub sd_share: f64,
}

/// A channel in one batch of trials.
pub struct Line<'a> {
    channel: &'a Channel,
    signals: usize,
    /// A ring with a slot for each step under way, and one for what has arrived.
    slots: Vec<Lanes<f64>>,
    arrived_at: usize,
    noisy: Vec<Lanes<f64>>,
    /// One for each trial, or none without noise.
    generators: Vec<Generator>,
}

impl Channel {
    /// The line starts full of `first`, which is free of noise.
    pub fn open(&self, first: &[Lanes<f64>], streams: impl Iterator<Item = Stream>) -> Line<'_> {
        let is_noisy = self.sd_share > 0.0 || self.sd.iter().any(|&sd| sd > 0.0);
        Line {
            channel: self,
            signals: first.len(),
            slots: first.repeat(self.delay_steps + 1),
            arrived_at: 0,
            noisy: first.to_vec(),
            generators: streams.take(if is_noisy { LANES } else { 0 }).map(Stream::generator).collect(),
        }
    }
}

impl Line<'_> {
    /// Where to write what is sent next. It takes the place of what arrived last.
    pub fn sending(&mut self) -> &mut [Lanes<f64>] {
        &mut self.slots[self.arrived_at..][..self.signals]
    }

    /// Lets a step pass. Every signal takes one draw, so that a trial keeps its noise when another SD changes.
    pub fn advance(&mut self) {
        self.arrived_at += self.signals;
        if self.arrived_at == self.slots.len() {
            self.arrived_at = 0;
        }
        let share = self.channel.sd_share;
        for (signal, (noisy, clean)) in self.noisy.iter_mut().zip(&self.slots[self.arrived_at..]).enumerate() {
            let sd = self.channel.sd.get(signal).copied().unwrap_or(0.0);
            let sds =
                if share > 0.0 { clean.map(|clean| (sd * sd + (share * clean).powi(2)).sqrt()) } else { [sd; LANES] };
            for (((noisy, &clean), generator), sd) in noisy.iter_mut().zip(clean).zip(&mut self.generators).zip(sds) {
                *noisy = clean + sd * generator.sample::<f64, _>(StandardNormal);
            }
        }
    }

    pub fn arrived(&self) -> &[Lanes<f64>] {
        if self.generators.is_empty() { self.arrived_without_noise() } else { &self.noisy }
    }

    pub fn arrived_without_noise(&self) -> &[Lanes<f64>] {
        &self.slots[self.arrived_at..][..self.signals]
    }
}
