//! Fits a model's parameters, and the scale of the tree with them, by Newton's method on differences.
//!
//! The exchangeabilities count separate kinds of change, and so are nearly independent. Only the scale and the rates
//! across sites are coupled.

use super::model::{Model, Parameter};
use crate::{Job, Result};

/// The distance over which derivatives are measured.
const PROBE: f64 = 0.03;

/// One step for the free parameters of `model`, and for the scale of the tree.
///
/// `evaluate` gives the log-likelihood of a model and a scale. Returns the scale and the gain.
pub fn improve(
    model: &mut Model,
    evaluate: impl Fn(&Model, f64, Job) -> Result<f64> + Sync,
    job: Job,
) -> Result<(f64, f64)> {
    let (free, count) = (&model.free, model.free.len() + 1);
    let moved = |steps: &[f64]| {
        let mut moved = model.clone();
        free.iter().zip(steps).for_each(|(parameter, &step)| moved.shift(parameter, step));
        (moved, libm::exp(steps[free.len()]))
    };
    let is_coupled =
        |&k: &usize| !matches!(free.get(k), Some(Parameter::Exchange(_) | Parameter::Frequency(_)));
    let pairs: Vec<[usize; 2]> =
        (0..count).filter(is_coupled).flat_map(|j| (0..j).filter(is_coupled).map(move |i| [i, j])).collect();
    let probe = |(): &mut (), number: usize| {
        let mut steps = vec![0.0; count];
        let step = [PROBE, -PROBE][number % 2];
        match pairs.get((number / 2).wrapping_sub(count)) {
            Some(pair) => pair.iter().for_each(|&k| steps[k] = step),
            None if number < 2 * count => steps[number / 2] = step,
            None => {}
        }
        let (model, stretch) = moved(&steps);
        evaluate(&model, stretch, job.part(job.threads / (2 * count + 1)))
    };
    let values = job.map(2 * (count + pairs.len()) + 1, || (), probe)?;
    let now = values[values.len() - 1];
    let bend = |number: usize| (2.0 * now - values[2 * number] - values[2 * number + 1]) / (PROBE * PROBE);

    let slopes: Vec<f64> = (0..count).map(|k| (values[2 * k] - values[2 * k + 1]) / (2.0 * PROBE)).collect();
    let mut curvature = vec![vec![0.0; count]; count];
    for k in 0..count {
        // Where it is flat or curves upwards, the step is a bounded one uphill.
        curvature[k][k] = bend(k).max(slopes[k].abs() / 1.5).max(0.5);
    }
    for (&[i, j], both) in pairs.iter().zip(count..) {
        let limit = 0.99 * (curvature[i][i] * curvature[j][j]).sqrt();
        curvature[i][j] = ((bend(both) - bend(i) - bend(j)) / 2.0).clamp(-limit, limit);
        curvature[j][i] = curvature[i][j];
    }
    // The scale is roughly right from the start, and the likelihood can be flat in it.
    let (mut steps, limit) = (vec![0.0; count], |k: usize| if k == free.len() { 0.4 } else { 1.5 });
    for k in (0..count).cycle().take(500 * count) {
        let left = slopes[k] - curvature[k].iter().zip(&steps).map(|(x, y)| x * y).sum::<f64>();
        steps[k] = (steps[k] + left / curvature[k][k]).clamp(-limit(k), limit(k));
    }
    let gain_at = |factor: f64| {
        // A step that fails is far more often wrong in the coupled values than in the others.
        let scaled = |k: usize| steps[k] * if is_coupled(&k) { factor } else { (3.0 * factor).min(1.0) };
        let (tried, stretch) = moved(&(0..count).map(scaled).collect::<Vec<_>>());
        Ok::<_, crate::Error>((evaluate(&tried, stretch, job)? - now, tried, stretch))
    };
    let (mut factor, mut best) = (1.0, gain_at(1.0)?);
    let expected = steps.iter().zip(&slopes).map(|(step, slope)| step * slope).sum::<f64>() / 2.0;
    // With many taxa, sites change category along a valley that is flatter than it looks from here.
    while best.0 > 1.1 * expected.max(0.05) * (2.0 - 1.0 / factor) && factor < 8.0 {
        factor *= 2.0;
        match gain_at(factor)? {
            further if further.0 > best.0 => best = further,
            _ => break,
        }
    }
    while best.0 <= 0.0 && expected * factor > 0.01 && factor > 0.03 {
        factor /= 3.0;
        best = gain_at(factor)?;
    }
    let (gain, tried, stretch) = best;
    if gain > 0.0 {
        *model = tried;
    }
    Ok(if gain > 0.0 { (stretch, gain) } else { (1.0, 0.0) })
}
