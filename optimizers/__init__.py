"""Finding the best policy: options, the ILP, dynamic programmes, metaheuristics and fronts."""
