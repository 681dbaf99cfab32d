class ShortPairs:
    def score(self, aligner, sequences):
        return None
