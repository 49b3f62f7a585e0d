says(
    "lag of {} hours, the slope is {} and the line explains {}% of the variance of {} hours",
    *(lag, line.params.slope, 100 * line.rsquared, line.nobs),
)
says("{} hours in June 2016", len(spell))
assert set(spell.index.strftime("%Y-%m")) == {"2016-06"}
assert whole[24] > 0.4 and abs(partial[3:]).max() < 0.12
says("is {} at one hour, {} at two", *partial[1:3])
says("the p-value is {}:", sm.tsa.adfuller(spell)[1])
assert sm.tsa.adfuller(spell.diff().dropna())[1] < 0.001

says("ARMA({}, {}) wins", *order)
assert len(terms) == 5 and terms.relevant.all()
says("It is {}, where a random walk", model.arma_.ar_.sum())
simple, chosen = p_values.values()
assert (simple < 0.05).all() and (chosen > 0.05).all()
says("deviation of {} cm, against {} cm", 100 * model.arma_.sigma2_**0.5, 100 * e.std())

assert np.allclose(model.coef_, line.params)
says("standard error by {}.", model.coef_errors_[1] / line.bse.slope)
says("brings only {} cm at Wesel", 100 * joint.coef_[1])
says("themselves show {} cm", 100 * model.coef_[1])
says("by about {}.", joint.arma_.log_likelihood_ - model.arma_.log_likelihood_, within=0.02)
assert abs(tilts[2]) < 0.15 * min(tilts[:2])

says("with a standard deviation of {} m, plus", wave.autocovariance(1)[0] ** 0.5, within=0.05)
assert abs(middle.Joint[0.0] - 1) < 0.03 and (abs(middle["Two steps"] - 1) < 0.03).all()
says("down to {}, while the two-step slope is still {}", *middle.loc[1.0, ["Joint", "Two steps"]])

ends = [100 * (each.value - downstream).dropna().iloc[-1] for each in (ahead, joint_ahead)]
says("ends {} cm too high, outside its interval, and the joint fit {} cm", ends[0], -ends[1])
assert downstream[ahead.index[-1]] < ahead.lower.iloc[-1]
assert joint_ahead.value.idxmax() < ahead.index[-12] and downstream[origin] > y.max() + 0.5
says("misses by {} cm and the two-step fit by {} cm", mae.Joint[1], mae["Two steps"][1])
says("From a lead of {} hours", leads[mae["Two steps"] >= mae.Joint].max() + 1)
says("at {} hours it misses by {} cm against {} cm", lag, *mae.loc[lag, ["Two steps", "Joint"]])
assert mae.loc[lag].idxmax() == "Persistence"
inside = abs(misses["Two steps"]) < 1.96 * stds["Two steps"]
says(
    "held {}% of the outcomes at one hour and {}% at",
    *100 * np.mean(inside, axis=0, where=scored)[[0, -1]],
)
says("climbs from {} to {}", joint.coef_[1], joint_smooth.coef_[1], within=0.012)

says("which is {} hours", np.log(0.5) / np.log(0.99))
says("about {} times in 100", 100 * held["equation (6)"], within=0.03)
assert held["no memory"] < 0.5
says("recovers to {}", thinned[12])

fits = model, joint, joint_smooth
for fit, theirs in zip(fits, ("1.04 ± 0.015", "0.003 ± 0.005", "1.04 ± 0.016"), strict=True):
    says(theirs + " | {} ± {} |", fit.coef_[1], fit.coef_errors_[1], within=0.012)
says("(13, 2) | ({}, {})", *order)
plots.against_paper(
    [
        (
            "Section 4.3, M1: slope on the lagged level, in two steps",
            "1.04 ± 0.015",
            f"{model.coef_[1]:.2f} ± {model.coef_errors_[1]:.3f}",
            kind,
            "Ours is the Rhine from Koblenz to Wesel, with two training years for the Ebro's ten.",
        ),
        (
            "Section 4.3, M1: the same slope by joint likelihood",
            "0.003 ± 0.005",
            f"{joint.coef_[1]:.3f} ± {joint.coef_errors_[1]:.3f}",
            kind,
            "The rivers differ, but on both the slope collapses.",
        ),
        (
            "Section 4.3, M2: slope on a 25-hour mean, by joint likelihood",
            "1.04 ± 0.016",
            f"{joint_smooth.coef_[1]:.2f} ± {joint_smooth.coef_errors_[1]:.3f}",
            kind,
            "How far the slope recovers depends on how much of the upstream ripple the mean "
            "removes.",
        ),
        (
            "Table 1, M1: orders (p, q) of the error process",
            "(13, 2)",
            f"({order[0]}, {order[1]})",
            kind,
            f"We choose by BIC among {len(orders)} orders, and the record has about a sixth as "
            "many hours at risk.",
        ),
    ]
)
