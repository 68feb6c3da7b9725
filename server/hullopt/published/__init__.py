"""The method of Fabris, Tezzele, Busiello, Sicchiero and Rozza, in the order of their paper.

Section   Module                  Subject
2.2       pipeline                The outer loop: sample, search, refine. Start here.
3.1.1     pod                     Proper orthogonal decomposition (POD) of the stress fields
3.1.2     gaussian_process        Gaussian process regression (GPR)
3.1.3     surrogate               POD-GPR: from thicknesses to the five objectives
          failure_query           Counts of yielded and buckled shells, for many designs at once
          failure_kernel          The compiled loops of that query
          training                Fitting a surrogate to the solves of a run
3.2       search_space            The thickness catalogues, and the first samples
          surrogate_search        Searching the surrogate, and solving its best designs
3.2.1     multi_objective         NSGA-III and the infill criterion
3.2.2     bayesian                Bayesian optimization
3.2.3     principal_dimensions    Principal dimensions search
3.3       refinement              Parameterization refinement
A         assessment              Cross-validation errors, and the reported Pareto front

Two modules go beyond the paper: `power_law` is the surrogate of the `auto` strategy, and
`predictor` stores a surrogate and answers what-if questions with it.
"""
