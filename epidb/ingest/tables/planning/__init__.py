"""The first step: look at a table and choose how to read it. Every guess is made here.

`header` finds the table in its file, by the weights of `headings`. `making` then runs the steps
below. Each writes its choices into the plan, with their evidence, or asks a question.

1. The rows to read, and any rewriting into a long form: `reshaping`, with `years`.
2. Whether the rows are single cases: `line_lists`.
3. Each column's role: `assigning`, from `roles`. That draws on `columns`, `times`, `triangles`,
   `place_columns`, `joined`, `labels` and `strata`. Then `only_place` (with `titles`), `decimals`.
4. How the dates are written: `date_forms`.
5. The places' regions: `places`, with `schemes` and `spellings`.
6. Days, weeks or months, and how the weeks run: `periods`.
7. Values that are still filling up (`unfinished`), or what delays hold (`triangles`).
8. Each signal's name and type: `signals`, with `type_flags`, `meaning`, `cumulative` and `shapes`.
9. What a period with no row means: `absent`.

If two rows then give different values for one period, `clashes` asks what they mean.
"""
