blind, readers = ALONG[:3], ["Filter", "ARMA+", "auto+", "ARMA", "auto", "Persistence"]
polynomials, error = ALONG[1:3], gauged.RMSD

# Every method answers for the same readings, at every lead.
assert results[["value", "lower", "upper"]].notna().all(axis=None)
assert (everyone.groupby(["method", "lead"]).size() == test.index.isin(fitted).sum()).all()
assert (at_hidden.groupby("method").size() == test.index.isin(hidden).sum()).all()
assert river.inflow.idxmax().year == 2011

says("miss by {} to {} cm, whether", error[blind].min(), error[blind].max())
says("persistence, which misses by {} cm", error["Persistence"])
assert error[blind].min() > error["Persistence"] == error[readers].max()
says("misses by {} cm and `forecast.auto` by {} cm", error["ARMA"], error["auto"], within=0.05)
says("does best, with {} cm", error["Filter"], within=0.05)
assert error.idxmin() == "Filter" and error["auto+"] - error["Filter"] < 1
assert gauged.Coverage[readers].between(92, 98).all()
says("The others hold about {}%", gauged.Coverage[blind].mean(), within=0.03)
assert cost["Filter"] > max(cost[name] for name in [*polynomials, "Persistence"])

week = by_lead.loc[7]
says("by {} cm from the past alone, and by {} cm", week["auto"], week["auto+"], within=0.05)
assert week[["ARMA+", "auto+"]].between(0.8 * error["Solver"], error["Solver"]).all()
third = everyone.query("lead == 3 and method in ['ARMA', 'auto']")
third = third.assign(miss=third.value - third.stage)
worst = third.loc[third.miss.abs().groupby(third.method).idxmax()].set_index("method")
assert (worst.time == "2016-08-16").all() and (worst.miss > 1).all()
says("rose by {} m in a day", river.stages.donaldsonville.diff()["2016-08-13"])
says("ended {} m too high", worst.miss["auto"], within=0.1)

for name in blind:
    says("are level, at about {} cm", between.RMSD[name], within=0.05)
says("The filter is ahead, with {} cm", between.RMSD["Filter"], within=0.05)
gain = between.RMSD["Solver"] - between.RMSD["Filter"]
assert 0 < gain < (error["Solver"] - error["Filter"]) / 2
assert (by_gauge.idxmax() == "reserve").all()
reserve = river.stages.reserve
dips = reserve.index[np.minimum(reserve.shift(1), reserve.shift(-1)) - reserve > 1]
faulty = (at_hidden.gauge == "reserve") & at_hidden.time.isin(dips)
assert at_hidden[faulty].time.nunique() == 2
clean = scores(at_hidden[~faulty]).RMSD
says("is {} cm and the filter's is {} cm", clean["Solver"], clean["Filter"], within=0.05)
assert (between.Coverage[polynomials] > 97).all()
assert (between.Width[polynomials] > 1.8 * between.Width["Solver"]).all()
assert between.Score[["Solver", "Filter"]].max() < between.Score[polynomials].min()
says("hold only {}% and {}% of", *in_flood.Coverage[["Solver", "Filter"]], within=0.03)

for number in seeds:
    readings, inflow, survey = invent(number)
    assert 2.5 < inflow.max() / inflow[:LEARNT].max() < 4
    ordinary = readings[readings.time <= LEARNT]
    assert (ordinary.stage - np.interp(ordinary.x, survey.x, survey.bed)).max() < BANK
    first, last = (ordinary.loc[gauge].set_index("time").stage for gauge in "AE")
    assert 2 <= forecast.best_lag(first, last, max_lag=8) <= 3
for table in (great, great_hidden):
    assert table.RMSD[polynomials].min() > 85 and table.RMSD["Solver"].between(10, 50).all()
assert sum("Extrapolating" in words for words in doubts["Great flood"]) >= 2 * len(seeds)
assert sum("too narrow" in words for words in doubts["Great flood"]) >= len(seeds)
assert (great.RMSD["Filter"] < great.RMSD["Solver"]).all()
assert great_hidden.RMSD["Filter"].max() < 55
assert great.RMSD[["ARMA", "auto"]].max() < 45 and great.Coverage[["ARMA", "auto"]].max() < 55
assert great_hidden.Coverage["Filter"].mean() < great.Coverage["Filter"].mean() < 80
assert min(great.Coverage["Solver"].mean(), great_hidden.Coverage["Solver"].mean()) > 85

assert difference(at_fitted, "Filter", "Solver")[1] < -4
low, high = difference(at_fitted, "Filter", "auto+")
assert -1.2 < low < 0 and abs(high) < 0.5
says("The RMSD falls to {} cm", corrected)
assert error["Solver"] - corrected > 0.8 * (error["Solver"] - error["Filter"])
