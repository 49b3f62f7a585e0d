from rivlib import metrics

skill = model.skill_
day = skill.loc[24]
assert (skill.mae < skill.own_gauge).all() and (skill.own_gauge < skill.persistence)[3:].all()
assert 12 <= (skill.mae / skill.own_gauge).idxmin() <= 40

at_crest = issue(crest - 36 * hour).loc[crest]
assert crest.strftime("%Y-%m") == "2018-01"
note = issue(crest).attrs["notes"][-1]
assert "outside the training record" in note and "this is an extrapolation" in note
width = (fan.upper - fan.lower).to_numpy()
assert width[-1] > 5 * width[5]

spells = 1 + (scored.origin.sort_values().diff() > 48 * hour).sum()
assert mae.level[24] < mae.rival[24] < 0.3 * mae.persistence[24]
assert 0.65 < mae.level[24] / mae.rival[24] < 0.75 and (mae.told > mae.level)[leads].all()
assert 0.95 < mae.level[horizon] / mae.rival[horizon] < 1.05

assert coverage.mean().idxmin() == "Fastest rises"
rows = year[year.lead == 24]
score = metrics.interval_score(rows.observed, rows.lower, rows.upper)
below, above = (rows.observed - rows.level).quantile([0.025, 0.975])
fixed = metrics.interval_score(rows.observed, rows.level + below, rows.level + above)
assert score < fixed

assert np.allclose(tonight, issue(eve))
assert strict > 2 * averaged
assert "adds no skill at any lead" in weak.notes_[-1]
up_to = [100 * (test.told - test.observed)[test.lead <= each].abs().mean() for each in leads]

says("at {}% for a lead of 24 hours", 100 * day.skill)
says("a range of {}% to {}%", 100 * day.skill_low, 100 * day.skill_high)
says("crested at {} m, which is {} m above", downstream[crest], downstream[crest] - record)
says(
    "gave {} m for that hour, with an interval from {} to {} m",
    at_crest.value,
    at_crest.lower,
    at_crest.upper,
    within=0.002,
)
says(
    "the blend misses by {} cm, least squares by {} cm and persistence by {} cm",
    mae.level[24],
    mae.rival[24],
    mae.persistence[24],
    within=0.015,
)
says("{} and {} cm", mae.level[horizon], mae.rival[horizon])
says("gives a 64-hour error of {} cm", mae.told[horizon])
says("Its {} origins come from only {} spells of high water", scored.origin.nunique(), spells)
says(
    "hold {}% of all outcomes, {}% of the highest, and {}% of the fastest rises",
    100 * coverage.mean().iloc[0],
    100 * coverage.mean().iloc[1],
    100 * coverage.mean().iloc[2],
)
says("our intervals score {} cm", 100 * score, within=0.025)
says("scores {} cm", 100 * fixed)
says(
    "at about {}% within a day, and {}% within two",
    100 * chance["by"].iloc[23],
    100 * chance["by"].iloc[47],
    within=0.08,  # a processor's rounding moves a few of the 300 paths across the mark
)
says("The average is {} cm, and the error at the last lead is {} cm", 100 * averaged, 100 * strict)
says("with a skill of {}% at 24 hours", 100 * weak.skill_.skill[24])
says("The {} misses belong to {} episodes", len(misses), episodes, within=0.03)
says("Wesel, scored in that way | {} | {} | {}", up_to[0], up_to[1], up_to[2])
says(
    "Wesel, at the lead | {} | {} | {}",
    mae.level[6],
    mae.level[24],
    mae.level[horizon],
    within=0.015,
)

plots.against_paper(
    [
        (
            "Section 5.2: MAE at leads of exactly 6 and 24 h",
            "0.009, 0.080 m",
            f"{mae.level[6] / 100:.3f}, {mae.level[24] / 100:.3f} m (Koblenz to Wesel)",
            kind,
            "Ours is a different method, forecast.auto, on another river, with nothing from after "
            "the origin.",
        ),
        (
            "Table 1: MAE averaged over all leads up to 6, 24 and 64 h, with the upstream future "
            "given",
            "0.016, 0.060, 0.098 m (M4)",
            ", ".join(f"{each / 100:.3f}" for each in up_to) + " m (Koblenz to Wesel)",
            kind,
            "Ours is a different method, forecast.auto, on another river, issued from every "
            "high-water hour.",
        ),
    ]
)
