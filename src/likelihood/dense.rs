//! The search for ordinary alignments, which holds the partial likelihood of every pattern at every edge.

use super::branch::Fitting;
use super::evaluation::Schedule;
use super::kernel::Kernel;
use super::model::Model;
use super::moves::Reach;
use super::partials::Partials;
use super::patterns::{Patterns, StateSets};
use super::tree::Tree;
use super::{Inference, fitting, search, start, support};
use crate::alphabet::Alphabet;
use crate::tree::Phylogeny;
use crate::tree::copies::Copies;
use crate::{Job, Result};

/// Most of what the start tree has wrong is mended by short moves over doubtful edges.
const NEAR: Reach =
    Reach { radius: 8.0, nodes: usize::MAX, firm: 20.0, cutoff: 15.0, margin: 5.0, fitted: 2 };

/// Real alignments also hold subtrees that belong beyond a deep valley.
const FAR: Reach =
    Reach { radius: 20.0, nodes: usize::MAX, firm: f64::INFINITY, cutoff: 80.0, margin: 40.0, fitted: 3 };

/// Under the whole model, which is dearer, the close calls are looked at again; more widely in a small problem.
const LAST: Reach = Reach { radius: 4.0, nodes: usize::MAX, firm: 5.0, cutoff: 5.0, margin: 3.0, fitted: 2 };
const LAST_IF_SMALL: Reach =
    Reach { radius: 8.0, nodes: usize::MAX, firm: f64::INFINITY, cutoff: 20.0, margin: 10.0, fitted: 3 };

/// With fewer letters than this in a row, a search looks less far.
const SHORT_ROW: f64 = 250.0;

/// The most times that the model is fitted anew in each stage.
const MOST_CLIMBS: usize = 4;

/// The distinct rows of an alignment.
pub struct Dense<'a> {
    rows: Vec<&'a [u8]>,
    patterns: Patterns,
    copies: Copies,
}

impl<'a> Dense<'a> {
    pub fn new(rows: &[&'a [u8]], sets: &StateSets, states: usize, job: Job) -> Result<Self> {
        let patterns = Patterns::new(rows, sets, states, job)?;
        let copies = Copies::among(rows.len(), |row| patterns.row(row));
        let firsts = copies.firsts();
        Ok(Dense {
            rows: firsts.iter().map(|&row| rows[row]).collect(),
            patterns: patterns.of_taxa(&firsts),
            copies,
        })
    }

    /// For at least two rows.
    fn start(&self, model: &Model, job: Job) -> Result<Tree> {
        let alphabet = if model.states() == 4 { Alphabet::Dna } else { Alphabet::Protein };
        Ok(if self.rows.len() == 2 {
            Tree::pair()
        } else {
            Tree::of(&start::tree(&self.rows, alphabet, job)?)
        })
    }

    fn partials(&self, model: &Model, keeps_above: bool, job: Job) -> Result<Partials> {
        Partials::new(fitting::full_kernel(&self.patterns, model, job), &self.patterns, keeps_above, job)
    }

    fn log_likelihood(&self, tree: &Phylogeny, model: &Model, job: Job) -> Result<f64> {
        Ok(Schedule::of(tree).by_site(&self.patterns, model, job)?.iter().sum())
    }

    /// See [`super::compare`].
    pub fn compare(&self, models: &mut [Model], job: Job) -> Result<Vec<f64>> {
        if self.rows.len() == 1 {
            return models
                .iter()
                .map(|model| self.log_likelihood(&Phylogeny::leaves(1), model, job))
                .collect();
        }
        let mut tree = self.start(&models[0], job)?;
        job.begin("choosing a model", models.len());
        let fitted = |model: &mut Model| {
            let quietly = job.part(job.threads);
            fitting::fit(
                &mut tree,
                model,
                &mut self.partials(model, false, quietly)?,
                &self.patterns,
                |_| true,
                0.1,
                quietly,
            )?;
            job.advance(1)?;
            self.log_likelihood(&tree.phylogeny(), model, job)
        };
        models.iter_mut().map(fitted).collect()
    }

    /// See [`super::infer`].
    pub fn infer(&self, model: &mut Model, support_seed: Option<u64>, job: Job) -> Result<Inference> {
        let (mut found, mut support) = (Phylogeny::leaves(1), vec![f64::NAN; 2 * self.rows.len()]);
        if self.rows.len() > 1 {
            Partials::require(&fitting::full_kernel(&self.patterns, model, job), &self.patterns, true)?;
            let mut tree = self.start(model, job)?;
            self.search(&mut tree, model, job)?;
            let partials = self.polish(&mut tree, model, job)?;
            if let Some(seed) = support_seed {
                let fitting = Fitting { tolerance: 0.05, ..Fitting::for_sites(self.patterns.of_site.len()) };
                let values =
                    support::sh_like(&partials, |taxon| self.copies.0[taxon].len() > 1, fitting, seed, job)?;
                for (edge, value) in values.into_iter().enumerate() {
                    support[if edge == 0 { 0 } else { partials.edges.node[edge] }] = value;
                }
            }
            drop(partials);
            found = tree.phylogeny();
            found.length.iter_mut().for_each(|length| *length = fitting::or_zero(*length, &self.patterns));
        }
        model.round();
        let log_likelihood = self.log_likelihood(&found, model, job)?;
        let (tree, support) = self.copies.put_back(found, support);
        Ok(Inference { tree, support, log_likelihood })
    }

    /// `reach` for this alignment. Short rows tell places apart by less, so its limits would rule out none.
    fn limited(&self, reach: Reach) -> Reach {
        let letters =
            self.rows.iter().copied().flatten().filter(|letter| letter.is_ascii_alphabetic()).count();
        let share = (letters as f64 / self.rows.len() as f64 / SHORT_ROW).max(0.15);
        if share >= 1.0 {
            return reach;
        }
        let nodes = (1.5 * reach.radius / (1.0 - share)) as usize;
        Reach {
            nodes,
            firm: reach.firm * share,
            cutoff: reach.cutoff * share,
            margin: reach.margin * share,
            ..reach
        }
    }

    /// Improves `tree` with one rate for each site.
    fn search(&self, tree: &mut Tree, model: &mut Model, job: Job) -> Result<()> {
        let (patterns, taxa) = (&self.patterns, self.rows.len() as f64);
        // Where no change falls on an edge, a little length lets the sites that nearly speak choose among its alternatives.
        let fine = Fitting::for_sites(patterns.of_site.len());
        let rough = Fitting { shortest: fine.one_change.min(0.01) / 2.0, tolerance: 0.05, ..fine };
        tree.lengthen_to(rough.shortest);
        let (near, far) = (self.limited(NEAR), self.limited(FAR));
        for _ in 0..MOST_CLIMBS {
            job.begin("fitting", 0);
            while fitting::improve_model(tree, model, patterns, job)? > 2.0 * taxa {}
            let sites = search::with_own_rates(&Schedule::of(&tree.phylogeny()), patterns, model, job)?;
            let mut partials = Partials::new(Kernel::new(model, sites, job.level), patterns, true, job)?;
            partials.update_below(tree, job)?;
            partials.fit_lengths(tree, |_| true, rough, job)?;
            partials.update_above(job)?;
            let mut gain = search::climb(tree, &mut partials, near, rough, job)?;
            if is_small(&partials) || search::is_promising(&partials, far, rough, job)? {
                gain += search::climb(tree, &mut partials, far, rough, job)?;
            }
            if gain < taxa {
                break;
            }
        }
        Ok(())
    }

    /// Improves `tree` under the whole `model`, fits both, and returns their partials.
    fn polish(&self, tree: &mut Tree, model: &mut Model, job: Job) -> Result<Partials> {
        let (mut partials, taxa) = (self.partials(model, true, job)?, self.rows.len() as f64);
        let (reach, fine) = (
            self.limited(if is_small(&partials) { LAST_IF_SMALL } else { LAST }),
            Fitting::for_sites(self.patterns.of_site.len()),
        );
        for _ in 0..MOST_CLIMBS {
            fitting::fit(tree, model, &mut partials, &self.patterns, |_| true, 0.002 * taxa, job)?;
            partials.update_above(job)?;
            if search::climb(tree, &mut partials, reach, fine, job)? < 0.01 * taxa {
                break;
            }
        }
        Ok(partials)
    }
}

/// Whether even a wide search takes only a fraction of a second.
fn is_small(partials: &Partials) -> bool {
    partials.edges.len() * partials.kernel.size() * partials.kernel.states < 4_000_000
}
