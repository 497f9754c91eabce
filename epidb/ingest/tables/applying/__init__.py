"""The second step: read a table as its plan says. Nothing here guesses, or looks at a flag.

`reading` runs these steps.

1. Keep the rows of data (`picking`), and give each value a whole date (`unfolding`, `years`).
2. Turn the table into `cells`: `tabulating`, with `times`, `strata` and `triangles`. It first
   sets `odd_rows` aside or, in a line list, `stray_dates` (`setting_aside`, then `imputing`).
3. Give each cell its region (`places`, `unlisted`) and its period's last day (`periods`).
4. Part the cells into `drafts`, one for each signal and stratum, and build their releases:
   `of_values` with `duplicates`, or for cases and delays `of_amounts` with `tallies`.
5. Give each its name and type (`signals`), and store any zeros for periods with no row (`absent`).
"""
