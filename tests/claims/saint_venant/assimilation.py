gain_one = 0.10**2 / (0.10**2 + 0.05**2)
says("the gain is {}", gain_one)
says("becomes {} m, good to {} cm", 4.20 + 0.15 * gain_one, 10 * (1 - gain_one) ** 0.5)
says("The bridge moves to {} m", after[:, 0].mean())
says("The village rises by {} cm", 100 * (after - before)[:, 1].mean())

low = truth.stage - alone.stage
says("is {} cm low at first", 100 * low[1].mean())
assert low[48].mean() > 1.3 * low[1].mean()
assert np.abs(profiles[1].value - truth.stage[1]).max() < 0.04
by_stage, by_both = stages_only.drift, with_flows.drift
assert by_stage.roughness_sd.iloc[10] > 2 * by_both.roughness_sd.iloc[10]
assert by_stage.roughness_sd.iloc[10] > 2 * by_stage.roughness_sd.iloc[60]
assert np.abs(fit.manning * by_both.roughness / 0.035 - 1).max() < 0.06

now = skill["hidden"].loc[0]
says("errs by {} cm, and the plain filter by {} cm", now["Solver alone"], now["Plain filter"])
assert now["Plain filter"] < now["Solver alone"]
for group in skill.values():
    assert group["Plain filter"][3] > group["Solver alone"][3]
    assert (group["Errors carried"] < group["Solver alone"]).all()
gained = {name: each["Solver alone"] - each["Errors carried"] for name, each in skill.items()}
assert (gained["hidden"] < gained["read"]).all()
says(
    "{} cm one hour ahead and {} cm three hours ahead, against {} cm",
    *skill["read"]["Errors carried"][[1, 3]],
    skill["read"]["Solver alone"][3],
)
says("intervals hold {}% of the hidden readings", 100 * inside["hidden"])

says("is {} at Rouen, {} at Heurteauville and {} at Aizier", *nse.values())
for name, value in nse.items():
    own = flow[flow.x == seine.gauges[name]]
    assert abs(metrics.nse(own.observed, own.solver) - value) < 0.01

aizier = flow[flow.x == seine.gauges["aizier"]]
says("holds only {}% of the", 100 * aizier.observed.between(aizier.lower, aizier.upper).mean())
assert any("A steep front" in doubt for doubt in seine_fit.summary().doubts)
bed = pd.Series(estuary.channel.bed, estuary.channel.x)
says("a ship channel some {} m deeper", bed[30e3:40e3].mean() - bed[44e3:54e3].mean(), within=0.2)

sound, few, trusting, datum, datum_carried = failures.to_numpy()
assert sound[0] < few[0] < 2.5 * sound[0] and few[1] > 3 * sound[1]
assert trusting[1] > sound[1] and trusting[2] < 70 < sound[2]
width = {name: (each.upper - each.lower).mean() for name, each in trials.items()}
assert width["Gauges trusted to 1 mm"] < width["Nothing wrong"]
assert sound[0] < datum[0] < datum_carried[0]
assert any("20000 m" in doubt and "datum" in doubt for doubt in misled.summary().doubts)

assert abs(stage - at_once) < 1e-12 and settled[0.0] < 0.01 < settled[0.02**2]
assert "in the calibration" in str(doubts[0].message)
assert (unsure.upper - unsure.lower).item() > 3 * (known.upper - known.lower).item()
