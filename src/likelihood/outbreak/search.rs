//! Finds a likely history, by moving subtrees and by choosing ancestors' bases anew.
//!
//! A subtree can gain only where a site that changes on its edge changes too, so an index of the changes gives the few
//! places that are worth pricing.
//!
//! Many histories have the fewest changes, and the way to one with fewer leads through them. So moves are noisy at
//! first (simulated annealing).

use super::ancestors::reconstruct;
use super::genome::{Change, Genome};
use super::history::History;
use super::prices::{Noise, Prices};
use crate::kmers::WordMap;
use crate::random::Random;
use crate::tree::NONE;
use crate::{Job, Result};

type WordSet = WordMap<()>;

/// The temperature at first, in units of log-likelihood.
const HOTTEST: f64 = 5.0;

/// The rounds with noise where an edge has about one change, and those without.
const NOISY_ROUNDS: usize = 70;
const QUIET_ROUNDS: usize = 3;

/// Once in so many rounds, even the subtrees that had no other good place are tried.
const PERIOD: usize = 5;

/// A place for a subtree, in the terms of [`History::graft`].
#[derive(Clone, Default)]
struct Place {
    upper: usize,
    lower: usize,
    passed: Vec<Change>,
    /// Those that the subtree's edge would have.
    changes: Vec<Change>,
    price: f64,
}

impl Place {
    /// Becomes the best place for `genome` between these two. Fails if its edge would have more than `most` changes.
    fn choose(
        &mut self,
        genome: &Genome,
        (upper, lower): (usize, usize),
        most: usize,
        history: &History,
        prices: &Prices,
    ) -> bool {
        let reference = history.reference;
        let edge = history.nodes.get(lower).map_or(&[][..], |lower| &lower.changes);
        if !reference.changes(
            &history.nodes[upper].genome,
            genome,
            most.saturating_add(edge.len()),
            &mut self.changes,
        ) {
            return false;
        }
        (self.upper, self.lower) = (upper, lower);
        self.passed.clear();
        let mut open = 0;
        for change in edge {
            let own = reference.bases_of(genome, change.site);
            let common = own & reference.bases_of(&history.nodes[lower].genome, change.site);
            if common != 0 {
                self.passed.push(Change { to: common.trailing_zeros() as u8, ..*change });
                open += usize::from(own >> change.from & 1);
            }
        }
        // Changes at which the subtree is unknown can be on either side of it, and go to that which has more.
        if self.passed.len() - open < edge.len() - self.passed.len() {
            self.passed.retain(|change| reference.bases_of(genome, change.site) >> change.from & 1 == 0);
        }
        self.changes
            .retain(|change| self.passed.binary_search_by_key(&change.site, |passed| passed.site).is_err());
        let [own, above, below, whole] =
            [self.changes.len(), self.passed.len(), edge.len() - self.passed.len(), edge.len()]
                .map(|count| prices.by_count[count]);
        self.price = self.changes.iter().map(|change| prices.of(change, history)).sum::<f64>()
            - (own + above + below - whole);
        self.changes.len() <= most
    }
}

struct Search<'a> {
    prices: &'a Prices,
    noise: Noise,
    tried: Place,
    best: Place,
    /// The sites and the edges that have been looked at for one subtree.
    sites: WordSet,
    edges: WordSet,
}

impl<'a> Search<'a> {
    fn new(prices: &'a Prices) -> Self {
        let (noise, place, seen) =
            (Noise { random: Random::new(0, 0), temperature: 0.0 }, Place::default, WordSet::default);
        Search { prices, noise, tried: place(), best: place(), sites: seen(), edges: seen() }
    }

    /// Grafts `node` at the best place that can be reached from `start`. Returns whether another place was near as good.
    fn place(&mut self, node: usize, start: (usize, usize), history: &mut History) -> bool {
        let genome = history.attested(node);
        self.best.choose(&genome, start, usize::MAX, history, self.prices);
        self.best.price -= self.noise.draw() + 1e-6;
        self.sites.clear();
        self.edges.clear();
        self.edges.insert(start.1 as u64, ());
        // The rarest changes say most, and lead to places from which the others need no look. So they come first.
        let by_rarity = |place: &Place| {
            let mut sites: Vec<u32> = place.changes.iter().map(|change| change.site).collect();
            sites.sort_by_key(|&site| std::cmp::Reverse(history.changed_at[site as usize].len()));
            sites
        };
        let (mut pending, mut has_rival) = (by_rarity(&self.best), false);
        while let Some(site) = pending.pop() {
            let (edges, price) = (&history.changed_at[site as usize], self.best.price);
            if edges.is_empty() || self.sites.insert(site.into(), ()).is_some() {
                continue;
            }
            for &lower in edges.iter().filter(|&&lower| self.edges.insert(lower as u64, ()).is_none()) {
                let (ends, most) = ((history.nodes[lower].parent, lower), self.best.changes.len() + 1);
                if self.tried.choose(&genome, ends, most, history, self.prices) && history.is_attached(lower)
                {
                    has_rival = true;
                    self.tried.price -= self.noise.draw();
                    if self.tried.price < self.best.price {
                        std::mem::swap(&mut self.best, &mut self.tried);
                    }
                }
            }
            if self.best.price < price {
                pending = by_rarity(&self.best);
            }
        }
        history.graft(node, self.best.upper, self.best.lower, &self.best.passed);
        history.drop_unattested(node, &genome);
        has_rival
    }
}

/// Adds the samples one by one, each at its best place.
pub fn insert_all(history: &mut History, prices: &Prices, job: Job) -> Result<()> {
    let mut search = Search::new(prices);
    job.begin("placing genomes", history.samples);
    (0..history.samples).try_for_each(|sample| {
        search.place(sample, (history.root, NONE), history);
        job.advance(1)
    })
}

/// Improves `history`.
pub fn anneal(history: &mut History, prices: &Prices, job: Job) -> Result<()> {
    // The more changes an edge has, the fewer histories tie.
    let changes: usize = history.changed_at.iter().map(Vec::len).sum();
    let rounds = (2 * NOISY_ROUNDS * history.samples / changes.max(1)).min(NOISY_ROUNDS);
    let (mut search, mut is_settled) = (Search::new(prices), Vec::new());
    job.begin("likelihood search", rounds + QUIET_ROUNDS);
    for round in 0..rounds + QUIET_ROUNDS {
        search.noise.temperature = HOTTEST * rounds.saturating_sub(round) as f64 / rounds.max(1) as f64;
        let is_thorough = round % PERIOD == 0 || round == rounds;
        if is_thorough {
            is_settled.clear();
        }
        is_settled.resize(history.nodes.len(), false);
        for (node, is_settled) in is_settled.iter_mut().enumerate().filter(|(_, is_settled)| !**is_settled) {
            if history.nodes[node]
                .changes
                .iter()
                .any(|change| history.changed_at[change.site as usize].len() > 1)
            {
                let start = history.prune(node);
                *is_settled = !search.place(node, start, history);
                job.check()?;
            }
        }
        for site in 0..history.changed_at.len() {
            if history.changed_at[site].len() > usize::from(!is_thorough) {
                reconstruct(site as u32, history, prices, &mut search.noise);
                job.check()?;
            }
        }
        job.advance(1)?;
    }
    Ok(())
}
