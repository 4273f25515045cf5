//! Numbers the observations of a POMDP. Those that are numbers already keep them where they can.

use copar_formats::Result;
use copar_formats::schema::ModelType;
use copar_formats::sorting::SharedSort;
use indexmap::IndexSet;

use super::state::State;
use super::view::View;

/// What PRISM calls the observable of a model that names none. Its value is the observation's number.
const DEFAULT_OBSERVABLE: &str = "o";

/// The number of each state's observation.
#[derive(Debug, Default)]
pub struct Observations {
    /// Indices into `names` and `numbers`.
    of_state: Vec<u32>,
    names: IndexSet<String>,
    numbers: Vec<u64>,
    /// One more than the greatest number; 0 unless the model is a POMDP.
    pub count: u64,
    pub observables: Option<Table>,
}

/// Names, and for each observation's number a line such as `(1,true)`.
#[derive(Debug)]
pub struct Table {
    pub names: Vec<String>,
    pub lines: String,
}

impl Observations {
    /// PRISM needs numbers `without_gaps`.
    pub fn of_model(view: &View, without_gaps: bool) -> Result<Self> {
        let mut all = Self::default();
        if view.model_type() != ModelType::Pomdp {
            return Ok(all);
        }
        let collect = |seen: &mut Vec<String>, state: &State| {
            seen.push(state.observation().into_owned());
            Ok(())
        };
        view.visit("collecting observations", Vec::new, collect, |seen| {
            let indices = seen
                .into_iter()
                .map(|name| all.names.insert_full(name).0 as u32);
            all.of_state.extend(indices);
            Ok(())
        })?;
        let own = |name: &String| {
            name.parse::<u32>()
                .ok()
                .filter(|number| number.to_string() == *name)
                .map(u64::from)
        };
        let mut count = all
            .names
            .iter()
            .filter_map(own)
            .max()
            .map_or(0, |last| last + 1);
        let mut fresh = || {
            count += 1;
            count - 1
        };
        all.numbers = all
            .names
            .iter()
            .map(|name| own(name).unwrap_or_else(&mut fresh))
            .collect();
        all.count = count;
        if without_gaps && count > all.names.len() as u64 {
            all.close_gaps(view);
        } else {
            all.observables = table(view, 0..count);
        }
        Ok(all)
    }

    fn close_gaps(&mut self, view: &View) {
        let mut old = self.numbers.clone();
        old.arrange();
        for number in &mut self.numbers {
            *number = old.partition_point(|other| other < number) as u64;
        }
        self.count = old.len() as u64;
        self.observables = table(view, old.iter().copied()).or_else(|| {
            Some(Table {
                names: vec![DEFAULT_OBSERVABLE.into()],
                lines: old.iter().map(|number| format!("({number})\n")).collect(),
            })
        });
        view.note("renumbered the observations, since PRISM allows no gaps; the observables keep their values");
    }

    /// Nothing unless the model is a POMDP.
    #[inline]
    pub fn of(&self, state: u64) -> Option<u64> {
        self.of_state
            .get(state as usize)
            .map(|&index| self.numbers[index as usize])
    }

    /// The observations that are not called what they were: their numbers, and their names.
    pub fn renamed(&self) -> impl Iterator<Item = (String, &str)> {
        let pairs = self
            .numbers
            .iter()
            .map(u64::to_string)
            .zip(self.names.iter().map(String::as_str));
        pairs.filter(|(number, name)| number != name && !name.is_empty())
    }
}

/// The model's observables, if it knows their values for all of these observations.
fn table(view: &View, observations: impl Iterator<Item = u64>) -> Option<Table> {
    let observables = view.schema().observables.as_ref()?;
    let line = |number: u64| {
        Some(format!(
            "{}\n",
            observables.values.get(&number.to_string())?
        ))
    };
    Some(Table {
        names: observables.names.clone(),
        lines: observations.map(line).collect::<Option<_>>()?,
    })
}
