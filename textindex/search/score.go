package search

import "math"

// The usual constants of BM25.
const (
	saturation   = 1.2
	lengthWeight = 0.75
)

// Statistics describe the texts among which one is scored.
type Statistics struct {
	Texts, Words uint64
	// TextsWith counts, for each of the query's Phrases, the texts that have it.
	TextsWith []uint64
}

// Scorer computes BM25. It is immutable.
type Scorer struct {
	weights       []float64
	averageLength float64
}

// NewScorer weighs each phrase by how rare it is. The weight stays above zero however common that is.
func NewScorer(s Statistics) *Scorer {
	scorer := &Scorer{averageLength: float64(max(s.Words, 1)) / float64(max(s.Texts, 1))}
	for _, with := range s.TextsWith {
		rarity := math.Log(1 + (float64(s.Texts-min(with, s.Texts))+0.5)/(float64(with)+0.5))
		scorer.weights = append(scorer.weights, rarity*(saturation+1))
	}
	return scorer
}

// Ceiling is more than a phrase can add to any score.
func (s *Scorer) Ceiling(phrase int) float64 { return s.weights[phrase] }

// Part is what a phrase adds to the score of a text of some length.
func (s *Scorer) Part(phrase int, frequency, length uint32) float64 {
	// The conversions forbid fused operations, so that every processor gives the same bits.
	norm := saturation * float64(1-lengthWeight+float64(lengthWeight*float64(length))/s.averageLength)
	return float64(s.weights[phrase]*float64(frequency)) / (float64(frequency) + float64(norm))
}

// Score is the score of a text with the phrases at these frequencies.
func (s *Scorer) Score(frequencies []uint32, length uint32) (score float64) {
	for phrase, frequency := range frequencies {
		if frequency > 0 {
			score += s.Part(phrase, frequency, length)
		}
	}
	return score
}
