use std::collections::BTreeSet;

use vector_clock::{CausalContext, Causality, ClockError, Dot, Retirements, VersionVector, Wire};

use super::Script;
use super::vectors::plain_order;

/// Causal contexts against plain sets of dots.
pub fn contexts(script: &[u8]) {
    let mut script = Script(script);
    let mut contexts: [CausalContext<u8, u8>; 2] = Default::default();
    let mut models: [BTreeSet<(u8, u8)>; 2] = Default::default();
    let dot = |(id, counter)| Dot::new(id, counter).unwrap();
    while !script.is_over() {
        let (at, id) = (script.below(2), script.byte() % 3);
        let (other, other_model) = (contexts[1 - at].clone(), models[1 - at].clone());
        let (context, model) = (&mut contexts[at], &mut models[at]);
        let mut counter = || [1, 2, 3, 4, 5, 6, 7, 22, 23, 250, u8::MAX][script.below(11)];
        let (first, range) = (counter(), counter() - 1..=counter());
        let names = range.clone().filter(|&counter| counter > 0).map(|counter| (id, counter));
        match script.below(16) {
            0 | 1 => {
                context.join(&other);
                model.extend(other_model);
            }
            2 => {
                context.meet(&other);
                *model = &*model & &other_model;
            }
            3 => (*context, *model) = (context.difference(&other), &*model - &other_model),
            4 | 5 => assert_eq!(
                context.insert_range(id, range),
                names.filter(|&name| model.insert(name)).count() > 0
            ),
            6 | 7 => assert_eq!(
                context.remove_range(&id, range),
                names.filter(|name| model.remove(name)).count() > 0
            ),
            8 => assert_eq!(context.remove(&dot((id, first))), model.remove(&(id, first))),
            _ => assert_eq!(context.insert(dot((id, first))), model.insert((id, first))),
        }
        let (context, model) = (&contexts[at], &models[at]);
        assert_eq!(*context, model.iter().rev().copied().map(dot).collect());
        assert_eq!(context.is_empty(), model.is_empty());
        assert_eq!(*context, CausalContext::from_ranges(context.ranges()));
        let beyond = model.iter().copied().map(dot).filter(|dot| !context.vector().contains(dot));
        assert!(context.dots_beyond().eq(beyond));
        assert_eq!(CausalContext::from_bytes(&context.to_bytes()).as_ref(), Ok(context));
        assert!(
            (1..=24)
                .all(|counter| context.contains(&dot((id, counter)))
                    == model.contains(&(id, counter)))
        );

        let latest = model.iter().filter(|dot| dot.0 == id).map(|dot| dot.1).max().unwrap_or(0);
        assert_eq!(context.next_dot(id).ok(), latest.checked_add(1).map(|next| dot((id, next))));
        let missing = context.missing().into_iter().filter(|gap| gap.0 == id).flat_map(|gap| gap.1);
        assert!(missing.eq((1..latest).filter(|&counter| !model.contains(&(id, counter)))));
        assert_eq!(
            usize::from(context.vector().get(&id)),
            (1..=latest).take_while(|&at| model.contains(&(id, at))).count()
        );

        let inclusion = (models[0].is_subset(&models[1]), models[1].is_subset(&models[0]));
        assert_eq!((contexts[0] <= contexts[1], contexts[0] >= contexts[1]), inclusion);
    }
}

/// Vectors pruned at different times against the whole vectors.
pub fn retirements(script: &[u8]) {
    const LAST: u8 = 2;
    let mut script = Script(script);
    let whole = |model: &[u8; 5]| -> VersionVector<usize, u8> {
        model.iter().copied().enumerate().collect()
    };
    let mut list = Retirements::new();
    let mut known = vec![([0; 5], list.prune(&VersionVector::new()).unwrap())];
    while !script.is_over() {
        if script.below(4) == 0 {
            list.retire(Dot::new(script.below(5), LAST).unwrap(), &whole(&[LAST; 5])).unwrap();
        }
        let fresh = [(); 5].map(|()| (script.byte() % 5).min(LAST));
        let mut pruned = list.prune(&whole(&fresh)).unwrap();
        let (other, other_pruned) = known[script.below(known.len())].clone();
        assert_eq!(
            list.compare(&pruned, &other_pruned),
            Ok(Causality::from_exact(plain_order(&fresh, &other)))
        );
        known.push((fresh, pruned.clone()));

        let mut joined: [u8; 5] = std::array::from_fn(|at| fresh[at].max(other[at]));
        list.join(&mut pruned, &other_pruned).unwrap();
        assert_eq!(Ok(&pruned), list.prune(&whole(&joined)).as_ref());
        let dropped =
            list.last_events().iter().take_while(|last| joined[*last.id()] == LAST).count();
        assert_eq!(pruned.entry_count(), whole(&joined).len() - dropped);

        let (id, counter) = (script.below(5), 1 + script.byte() % 3);
        assert_eq!(
            list.contains(&pruned, &Dot::new(id, counter).unwrap()),
            Ok(joined[id] >= counter)
        );
        if list.last_events().iter().any(|last| *last.id() == id) {
            assert_eq!(list.increment(&mut pruned, id), Err(ClockError::RetiredProcess));
        } else {
            joined[id] += 1;
            assert_eq!(list.increment(&mut pruned, id), Dot::new(id, joined[id]));
        }
        assert_eq!(list.restore(&pruned), Ok(whole(&joined)));
    }
}
