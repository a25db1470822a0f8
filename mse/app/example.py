"""The worked example that the page opens on. Its figures are invented."""

TITLE = "Worked example, with invented data"
CHOICES = {"species": "harbour-porpoise", "objective": "ospar"}  # not lent to a user's own data
TABLES = {
    "abundance": """\
year, estimate, cv
2012, 15800, 0.28
2018, 14600, 0.25
2024, 13500, 0.22
""",
    "bycatch": """\
year, bycatch
2012, 226
2013, 241
2014, 209
2015, 237
2016, 231
2017, 204
2018, 248
2019, 219
2020, 172
2021, 196
2022, 213
2023, 187
2024, 205
2025, 194
""",
}
