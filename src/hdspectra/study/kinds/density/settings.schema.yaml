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
