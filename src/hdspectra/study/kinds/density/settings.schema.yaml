$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  frequencies:
    description: the number of frequencies over which the error of H(θ) is summed
    type: integer
    minimum: 1
    default: 48
  forecasts:
    description: the number of one-step forecasts of a fresh panel
    type: integer
    minimum: 1
    default: 400
  densities:
    description: the estimators of the density to compare; all four if left out
    type: array
    minItems: 1
    uniqueItems: true
    items: {enum: [likelihood basis, periodogram basis, shrunk periodogram, least-squares VAR]}
